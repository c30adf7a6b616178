//! A scripted user.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use paneld_setup::{Console, Input};

/// The text that setup has printed. The user reads it, and the machine checks that it announces
/// each change.
pub type Screen = Rc<RefCell<String>>;

/// More questions than any dialogue needs. Reaching this many means that setup is in a loop.
const MAX_QUESTIONS: usize = 100;

/// Returns `text` with each run of white space reduced to one space, which undoes line wrapping.
pub fn unwrapped(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

pub struct User {
    screen: Screen,
    /// The length of the screen's text at the previous answer.
    read_up_to: usize,
    /// The remaining answers, each with a part of the text that comes before its prompt.
    answers: VecDeque<(String, String)>,
    pub question_count: usize,
    /// The number of a question, counted from 1, and the input that it and all later ones get.
    pub stop_at: Option<(usize, Input)>,
}

impl User {
    pub fn new(screen: Screen, answers: &[(&str, &str)]) -> Self {
        let answers =
            answers.iter().map(|(question, answer)| (question.to_string(), answer.to_string()));
        Self { screen, read_up_to: 0, answers: answers.collect(), question_count: 0, stop_at: None }
    }

    pub fn has_given_all_answers(&self) -> bool {
        self.answers.is_empty()
    }
}

impl Console for User {
    fn print(&mut self, line: &str) {
        let mut screen = self.screen.borrow_mut();
        screen.push_str(line);
        screen.push('\n');
    }

    fn read_line(&mut self, prompt: &str) -> Input {
        self.print(prompt);
        self.question_count += 1;
        assert!(self.question_count < MAX_QUESTIONS, "{}", self.screen.borrow());
        if let Some((number, input)) = &self.stop_at
            && self.question_count >= *number
        {
            return input.clone();
        }
        let question = unwrapped(&self.screen.borrow()[self.read_up_to..]);
        let mut answer = String::new();
        if self.answers.front().is_some_and(|(expected, _)| question.contains(expected)) {
            answer = self.answers.pop_front().unwrap().1;
        }
        self.print(&format!("> {answer}"));
        self.read_up_to = self.screen.borrow().len();
        Input::Line(answer)
    }

    fn is_interrupted(&self) -> bool {
        matches!(self.stop_at, Some((number, Input::Interrupted)) if self.question_count >= number)
    }
}
