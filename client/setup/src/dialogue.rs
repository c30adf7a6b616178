//! Prints paragraphs and questions, and interprets the answers.

use paneld_core::user_text::quoted;

use crate::{Options, Step, Stop};

/// The number of columns at which paragraphs are wrapped.
const LINE_WIDTH: usize = 78;

/// The terminal, or the pipes that stand in for it.
pub trait Console {
    /// Prints one line.
    fn print(&mut self, line: &str);

    /// Prints `prompt` without a line break, and waits for a line of input or a signal.
    fn read_line(&mut self, prompt: &str) -> Input;

    /// Returns true once a signal, such as that of Ctrl-C, has arrived.
    fn is_interrupted(&self) -> bool;
}

/// The result of waiting for a line of input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Input {
    Line(String),
    /// Standard input has ended.
    End,
    /// A signal, such as that of Ctrl-C, has arrived.
    Interrupted,
}

/// The conversation with the user.
pub struct Dialogue<'a> {
    console: &'a mut dyn Console,
    options: &'a Options,
}

impl<'a> Dialogue<'a> {
    pub fn new(console: &'a mut dyn Console, options: &'a Options) -> Self {
        Self { console, options }
    }

    /// Prints one line as it is.
    pub fn line(&mut self, line: &str) {
        self.console.print(line);
    }

    /// Prints an empty line, and then `text` wrapped between its words.
    pub fn paragraph(&mut self, text: &str) {
        self.line("");
        self.print_wrapped("", "", text);
    }

    /// Prints `text` as one item of a bulleted list.
    pub fn bullet(&mut self, text: &str) {
        self.print_wrapped("  - ", "    ", text);
    }

    /// Prints `text` wrapped between its words. The first line starts with `first_indent`, and the
    /// others with `indent`.
    fn print_wrapped(&mut self, first_indent: &str, indent: &str, text: &str) {
        let mut words = text.split_whitespace();
        let mut line = format!("{first_indent}{}", words.next().unwrap_or_default());
        for word in words {
            if line.chars().count() + 1 + word.chars().count() > LINE_WIDTH {
                self.line(&line);
                line = format!("{indent}{word}");
            } else {
                line = format!("{line} {word}");
            }
        }
        self.line(&line);
    }

    /// Fails if a signal has arrived.
    pub fn check_interrupt(&self) -> Step {
        if self.console.is_interrupted() { Err(Stop::Interrupted) } else { Ok(()) }
    }

    /// Asks the user to pick one of `choices`, each a label with its value, and returns that value.
    /// `default` is the index of the choice that an empty answer picks.
    ///
    /// The answer is a choice's number, or any words that only one label contains.
    pub fn choose<T: Clone>(
        &mut self,
        question: &str,
        choices: &[(String, T)],
        default: usize,
    ) -> Step<T> {
        self.paragraph(question);
        for (index, (label, _)) in choices.iter().enumerate() {
            self.line(&format!("  {:>2}  {label}", index + 1));
        }
        let labels: Vec<&str> = choices.iter().map(|(label, _)| label.as_str()).collect();
        let default_answer = (default + 1).to_string();
        let index = self.ask("Choice", &default_answer, |answer| find_choice(&labels, answer))?;
        Ok(choices[index].1.clone())
    }

    /// Asks a question whose answer is yes or no, and returns true for yes.
    pub fn confirm(&mut self, question: &str, default: bool) -> Step<bool> {
        self.ask(&format!("{question} (y/n)"), if default { "y" } else { "n" }, parse_yes_or_no)
    }

    /// Asks for permission, and returns true if it is given. The default is yes, but a dry run that
    /// has no input does not assume it.
    pub fn ask_consent(&mut self, question: &str) -> Step<bool> {
        let prompt = format!("{question} (y/n)");
        self.ask_with_fallback(&prompt, "y", "n", parse_yes_or_no)
    }

    /// Asks the user to state a fact that setup needs, and returns true for yes. The default is no,
    /// but a dry run that has no input assumes it, so that it can print a plan.
    pub fn ask_to_affirm(&mut self, question: &str) -> Step<bool> {
        let prompt = format!("{question} (y/n)");
        self.ask_with_fallback(&prompt, "n", "y", parse_yes_or_no)
    }

    /// Asks for a line of text until `parse` accepts it, and returns the parsed value. The error of
    /// `parse` is a hint for the user. An empty `default` means that the question has none.
    pub fn ask<T>(
        &mut self,
        question: &str,
        default: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Step<T> {
        self.ask_with_fallback(question, default, default, parse)
    }

    /// Does the work of [`Self::ask`]. A dry run answers `fallback` once its input has ended.
    fn ask_with_fallback<T>(
        &mut self,
        question: &str,
        default: &str,
        fallback: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Step<T> {
        let prompt = if default.is_empty() {
            format!("{question}: ")
        } else {
            format!("{question} [{default}]: ")
        };
        let parse_unattended = |answer: &str| {
            parse(answer).map_err(|hint| {
                let question = quoted(question);
                Stop::Failed(format!(
                    "{question} needs an answer ({hint}); run setup in a terminal, without --yes"
                ))
            })
        };
        loop {
            self.check_interrupt()?;
            if self.options.yes {
                self.line(&format!("{prompt}{default}"));
                return parse_unattended(default);
            }
            let line = match self.console.read_line(&prompt) {
                Input::Line(line) => line,
                Input::End if self.options.dry_run => return parse_unattended(fallback),
                Input::End => {
                    let remedy = "run setup in a terminal, or add --yes to take every default";
                    return Err(Stop::Failed(format!(
                        "the input ended before the last question; {remedy}"
                    )));
                }
                Input::Interrupted => return Err(Stop::Interrupted),
            };
            let answer = if line.trim().is_empty() { default } else { line.trim() };
            match parse(answer) {
                Ok(value) => return Ok(value),
                Err(hint) => self.print_wrapped("  ", "  ", &hint),
            }
        }
    }
}

/// Returns the index of the label that `answer` selects, by its number or by words from it. The
/// error is a hint for the user.
fn find_choice(labels: &[&str], answer: &str) -> Result<usize, String> {
    let hint = format!(
        "Type a number from 1 to {}, or words from that line. Ctrl-C stops setup.",
        labels.len()
    );
    if let Ok(number) = answer.parse::<usize>() {
        return if (1..=labels.len()).contains(&number) { Ok(number - 1) } else { Err(hint) };
    }
    let answer = match answer.to_lowercase().as_str() {
        "y" => words("yes"),
        "n" => words("no"),
        text => words(text),
    };
    if answer.is_empty() {
        return Err(hint);
    }
    let size = [&answer[..], &["inch".to_owned()]].concat();
    // A label may have a second column, with the model, after a run of spaces.
    let is_whole_label = |label: &str| {
        let first_column = words(label.split("  ").next().unwrap_or(label));
        first_column == answer || first_column == size
    };
    let starts_label = |label: &str| words(label).starts_with(&answer);
    let is_in_label = |label: &str| words(label).windows(answer.len()).any(|part| part == answer);
    let tests: [&dyn Fn(&str) -> bool; 3] = [&is_whole_label, &starts_label, &is_in_label];
    for test in tests {
        let matches: Vec<usize> = (0..labels.len()).filter(|index| test(labels[*index])).collect();
        match matches[..] {
            [] => {}
            [index] => return Ok(index),
            _ => {
                let numbers: Vec<String> =
                    matches.iter().map(|index| (index + 1).to_string()).collect();
                return Err(format!("That could be {}. {hint}", numbers.join(" or ")));
            }
        }
    }
    Err(hint)
}

/// Splits `text` into words in lower case, without punctuation. A size such as 1.3 is one word.
fn words(text: &str) -> Vec<String> {
    let parts = text.split(|c: char| !c.is_alphanumeric() && c != '.');
    parts.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// Returns true for "y" or "yes" and false for "n" or "no", in any letter case.
fn parse_yes_or_no(answer: &str) -> Result<bool, String> {
    match answer.to_lowercase().as_str() {
        "y" | "yes" => Ok(true),
        "n" | "no" => Ok(false),
        _ => Err("Type y or n.".into()),
    }
}
