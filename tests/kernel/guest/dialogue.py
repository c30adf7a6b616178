"""Runs an interactive command on a terminal of its own, and answers its questions."""

import os
import pty
import select

# The end of a prompt, which shows the default answer in brackets.
PROMPT_END = "]: "
# The longest time that the command may stay silent, in seconds.
TIMEOUT = 60


class Dialogue:
    """A running command with its terminal.

    Attributes:
        transcript: Everything that the command has printed, with each run of white space reduced
            to one space.
        is_waiting: True if the last prompt has been read but not answered.
    """

    def __init__(self, command: str) -> None:
        self.transcript = ""
        self.is_waiting = False
        self.pid, self.terminal = pty.fork()
        if self.pid == 0:
            words = command.split()
            os.execvp(words[0], words)

    def next_question(self) -> str | None:
        """Returns the output up to the next prompt, or None if the command has ended."""
        output = b""
        has_ended = False
        while not has_ended and not output.endswith(PROMPT_END.encode()):
            ready, _, _ = select.select([self.terminal], [], [], TIMEOUT)
            assert ready, f"the command is stuck: {self.transcript} {output!r}"
            try:
                output += os.read(self.terminal, 4096)
            except OSError:  # Reading fails once the command has closed the terminal.
                has_ended = True
        text = " ".join(output.decode().split())
        self.transcript += f" {text}"
        self.is_waiting = not has_ended
        return None if has_ended else text

    def skip_to(self, question: str) -> None:
        """Presses Enter at each prompt until the output before one contains `question`."""
        while (text := self.next_question()) is not None:
            if question in text:
                return
            self.type("\n")
        raise AssertionError(f"{question!r} was never asked: {self.transcript}")

    def type(self, keys: str) -> None:
        os.write(self.terminal, keys.encode())
        self.is_waiting = False

    def finish(self) -> int:
        """Presses Enter at each prompt. Returns the exit status, or minus the fatal signal."""
        while self.is_waiting or self.next_question() is not None:
            self.type("\n")
        _, status = os.waitpid(self.pid, 0)
        os.close(self.terminal)
        return os.waitstatus_to_exitcode(status)
