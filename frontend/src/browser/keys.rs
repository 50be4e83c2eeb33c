//! What each key means.
//!
//! No letter sends anything: a name typed while the focus is elsewhere must never open a
//! microphone. It starts a search instead.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Command {
    Send,
    /// Ask the chosen radio to call this desk.
    CallMe,
    RepeatLatest,
    Search,
    /// The key is the first character of a search.
    TypeIntoSearch,
    Clear,
    ShowKeys,
    /// Give the talk key to the tile at this place, counted from 0.
    SelectTile(usize),
    /// Add that tile to those that the talk key is for, or take it out.
    ToggleTile(usize),
    SelectPrivateCall,
    Replay,
    StopReplay,
    Acknowledge,
    CallMeInEmergency,
    CallGroupInEmergency,
    LocateInEmergency,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Keystroke<'a> {
    pub(crate) key: &'a str,
    /// The digit on the key, whatever it types with Shift.
    pub(crate) digit: Option<u32>,
    /// Control is held, or Command on a Mac.
    pub(crate) with_control: bool,
    pub(crate) with_alt: bool,
    pub(crate) with_shift: bool,
    /// The key is being held down.
    pub(crate) is_repeat: bool,
    /// The focus is in a field, or the user has turned character keys off.
    pub(crate) characters_are_text: bool,
    /// The dispatcher has gone to the search on purpose, and may begin with a digit.
    pub(crate) digits_are_text: bool,
}

/// This key talks even in a field, where Space is text. A foot switch can be set to send it.
pub(crate) const TALK: &str = "F4";
pub(crate) const REPLAY: &str = "F6";

/// The keys for "Acknowledge", "Call me", "Call the group" and "Locate". No typing can hit them.
pub(crate) const EMERGENCY: [&str; 4] = ["F8", "F9", "F10", "F7"];

/// The keys and their meanings, as the help lists them.
pub(crate) const HELP: &[(&[&str], &str)] = &[
    (&["/"], "Search the directory, or just start typing"),
    (&["↑", "↓"], "Move through the results"),
    (&["Enter"], "Choose the radio, then the target"),
    (&["Backspace"], "In an empty search: go back to the radio"),
    (&["Ctrl", "Enter"], "Send the request"),
    (&["Alt", "Enter"], "Ask the chosen radio to call you"),
    (&["F2"], "Repeat your latest request"),
    (&["Esc"], "Clear the search, then the request, and put away a tone or an override"),
    (&["1", "…", "9"], "Talk to that group. After /, a digit is text"),
    (&["Shift", "1", "…", "9"], "Talk to that group too"),
    (&["0"], "Talk in the latest private or ad hoc call"),
    (&["Space"], "Hold to talk, unless you are typing"),
    (&[TALK], "Hold to talk, even while typing"),
    (&[REPLAY], "Replay the last transmission, and again for the one before"),
    (&["Shift", REPLAY], "Stop the replay"),
    (&[EMERGENCY[3]], "Emergency: locate the radio"),
    (&[EMERGENCY[0]], "Emergency: acknowledge"),
    (&[EMERGENCY[1]], "Emergency: ask the radio to call you, and locate it"),
    (&[EMERGENCY[2]], "Emergency: call the group"),
    (&["Alt", "H"], "Roll call: heard from"),
    (&["Alt", "N"], "Roll call: next"),
    (&["Alt", "S"], "Roll call: stop"),
    (&["?"], "Show these keys"),
];

impl Command {
    /// Returns whether the command works even while a menu or a dialog is open.
    pub(crate) fn is_urgent(self) -> bool {
        matches!(
            self,
            Self::Acknowledge
                | Self::CallMeInEmergency
                | Self::CallGroupInEmergency
                | Self::LocateInEmergency
        )
    }
}

impl Keystroke<'_> {
    /// Returns whether this keystroke presses the talk key. Shift+Space is left to tick a box or
    /// press a button.
    pub(crate) fn talks(self) -> bool {
        let is_plain = !(self.is_repeat || self.with_control || self.with_alt || self.with_shift);
        is_plain && (self.key == TALK || (self.key == " " && !self.characters_are_text))
    }

    pub(crate) fn command(self) -> Option<Command> {
        if self.is_repeat {
            return None;
        }
        match self.key {
            "Enter" if self.with_control && !self.with_alt => Some(Command::Send),
            "Enter" if self.with_alt && !self.with_control => Some(Command::CallMe),
            _ if self.with_control || self.with_alt => None,
            // Shift+F10 opens the browser's context menu.
            key if self.with_shift && EMERGENCY.contains(&key) => None,
            key if key == EMERGENCY[0] => Some(Command::Acknowledge),
            key if key == EMERGENCY[1] => Some(Command::CallMeInEmergency),
            key if key == EMERGENCY[2] => Some(Command::CallGroupInEmergency),
            key if key == EMERGENCY[3] => Some(Command::LocateInEmergency),
            REPLAY => Some(if self.with_shift { Command::StopReplay } else { Command::Replay }),
            "F2" => Some(Command::RepeatLatest),
            "Escape" => Some(Command::Clear),
            _ if self.characters_are_text => None,
            "/" => Some(Command::Search),
            "?" => Some(Command::ShowKeys),
            _ if !self.digits_are_text && self.digit.is_some() => self.selection(),
            key if key.chars().count() == 1 && key.chars().all(char::is_alphanumeric) => {
                Some(Command::TypeIntoSearch)
            }
            _ => None,
        }
    }

    /// Some layouts need Shift for a digit, and there it selects as the bare key does elsewhere.
    fn selection(self) -> Option<Command> {
        let is_digit = self.key.parse::<u32>().is_ok();
        match self.digit?.checked_sub(1).map(|place| place as usize) {
            Some(place) if is_digit => Some(Command::SelectTile(place)),
            Some(place) if self.with_shift => Some(Command::ToggleTile(place)),
            None if is_digit => Some(Command::SelectPrivateCall),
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
    fn space_talks_only_where_it_is_not_text_and_never_by_repeating() {
        let typed = |key| Keystroke { characters_are_text: true, ..press(key) };
        assert!(press(" ").talks() && typed(TALK).talks());
        assert!(!typed(" ").talks());
        assert!(!Keystroke { is_repeat: true, ..press(" ") }.talks());
    }

    #[test]
    fn a_stray_letter_only_ever_searches() {
        for letter in ('a'..='z').chain(['É']) {
            assert_eq!(press(&letter.to_string()).command(), Some(Command::TypeIntoSearch));
        }
    }

    #[test]
    fn a_digit_selects_unless_it_is_being_typed() {
        let three = |key, with_shift| Keystroke { digit: Some(3), with_shift, ..press(key) };
        assert_eq!(three("3", false).command(), Some(Command::SelectTile(2)));
        assert_eq!(three("3", true).command(), Some(Command::SelectTile(2)));
        assert_eq!(three("#", true).command(), Some(Command::ToggleTile(2)));
        assert_eq!(three("/", true).command(), Some(Command::Search));
        assert_eq!(Keystroke { characters_are_text: true, ..three("3", false) }.command(), None);
        let searched = Keystroke { digits_are_text: true, ..three("3", false) };
        assert_eq!(searched.command(), Some(Command::TypeIntoSearch));
    }

    #[test]
    fn characters_in_a_field_and_the_browsers_own_keys_are_left_alone() {
        for key in ["/", "?", "r"] {
            assert_eq!(Keystroke { characters_are_text: true, ..press(key) }.command(), None);
            assert_eq!(Keystroke { with_control: true, ..press(key) }.command(), None);
        }
    }
}
