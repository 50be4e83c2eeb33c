//! What each key means.
//!
//! No letter sends anything: a name typed while the focus is elsewhere must never open a
//! microphone. It starts a search instead.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Command {
    Send,
    RepeatLatest,
    Search,
    /// The key is the first character of a search.
    TypeIntoSearch,
    Clear,
    ShowKeys,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Keystroke<'a> {
    pub(crate) key: &'a str,
    /// Control, or Command on a Mac.
    pub(crate) with_control: bool,
    pub(crate) with_alt: bool,
    /// The key is being held down.
    pub(crate) is_repeat: bool,
    /// The focus is in a field, or the user has turned character keys off.
    pub(crate) characters_are_text: bool,
}

/// The keys and their meanings, as the help lists them.
pub(crate) const HELP: &[(&[&str], &str)] = &[
    (&["/"], "Search the directory, or just start typing"),
    (&["↑", "↓"], "Move through the results"),
    (&["Enter"], "Choose the radio, then the target"),
    (&["Backspace"], "In an empty search: go back to the radio"),
    (&["Ctrl", "Enter"], "Send the request"),
    (&["F2"], "Repeat your latest request"),
    (&["Esc"], "Clear the search, then the request"),
    (&["?"], "Show these keys"),
];

impl Keystroke<'_> {
    pub(crate) fn command(self) -> Option<Command> {
        if self.is_repeat || self.with_alt {
            return None;
        }
        match self.key {
            "Enter" if self.with_control => Some(Command::Send),
            _ if self.with_control => None,
            "F2" => Some(Command::RepeatLatest),
            "Escape" => Some(Command::Clear),
            _ if self.characters_are_text => None,
            "/" => Some(Command::Search),
            "?" => Some(Command::ShowKeys),
            key if key.chars().count() == 1 && key.chars().all(char::is_alphanumeric) => {
                Some(Command::TypeIntoSearch)
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn press(key: &str) -> Keystroke<'_> {
        Keystroke { key, ..Keystroke::default() }
    }

    #[test]
    fn enter_sends_only_with_control() {
        assert_eq!(press("Enter").command(), None);
        let stroke = Keystroke { with_control: true, characters_are_text: true, ..press("Enter") };
        assert_eq!(stroke.command(), Some(Command::Send));
    }

    #[test]
    fn a_held_key_does_nothing_more() {
        let send = Keystroke { with_control: true, ..press("Enter") };
        for stroke in [send, press("F2")] {
            assert!(stroke.command().is_some());
            assert_eq!(Keystroke { is_repeat: true, ..stroke }.command(), None);
        }
    }

    #[test]
    fn a_stray_letter_only_ever_searches() {
        for letter in ('a'..='z').chain('0'..='9').chain(['É']) {
            assert_eq!(press(&letter.to_string()).command(), Some(Command::TypeIntoSearch));
        }
    }

    #[test]
    fn characters_in_a_field_and_the_browsers_own_keys_are_left_alone() {
        for key in ["/", "?", "r"] {
            assert_eq!(Keystroke { characters_are_text: true, ..press(key) }.command(), None);
            assert_eq!(Keystroke { with_control: true, ..press(key) }.command(), None);
        }
    }
}
