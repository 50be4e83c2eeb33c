//! The priority that a radio is asked to place its call with.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::words::checked_text;

/// A resource priority, `namespace.level` (RFC 4412 3.1), in lower case.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Priority(String);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(
    "must be mcpttp.0 to mcpttp.15, mcpttq.0 to mcpttq.15, or a value from the network's service configuration"
)]
pub struct InvalidPriority;

/// The answer to `GET /priorities`: the values that the network's service configuration names
/// (TS 24.484 8.4), each `None` until one has been read. A request may have any of them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NamedPriorities {
    pub normal: Option<Priority>,
    pub imminent_peril: Option<Priority>,
    pub emergency: Option<Priority>,
}

const STANDARD_NAMESPACES: [&str; 2] = ["mcpttp", "mcpttq"];
const HIGHEST_LEVEL: u8 = 15;

impl Priority {
    /// The values of RFC 8101, lowest first within each namespace.
    pub fn standard() -> impl Iterator<Item = Self> {
        STANDARD_NAMESPACES.into_iter().flat_map(|namespace| {
            (0..=HIGHEST_LEVEL).map(move |level| Self(format!("{namespace}.{level}")))
        })
    }

    /// Whether this is the highest value of a namespace of RFC 8101.
    pub fn is_highest(&self) -> bool {
        STANDARD_NAMESPACES.iter().any(|namespace| self.0 == format!("{namespace}.{HIGHEST_LEVEL}"))
    }

    /// Whether every network knows this value. Any other has to be in its service configuration.
    pub fn is_standard(&self) -> bool {
        self.0.split_once('.').is_some_and(|(namespace, level)| {
            let is_level = |n: u8| n <= HIGHEST_LEVEL && n.to_string() == level;
            STANDARD_NAMESPACES.contains(&namespace) && level.parse().is_ok_and(is_level)
        })
    }
}

impl NamedPriorities {
    /// Gives the priority of a call that is in this condition, if the network has named one.
    pub fn of(&self, condition: Option<crate::GroupCondition>) -> Option<&Priority> {
        match condition {
            Some(crate::GroupCondition::Emergency) => self.emergency.as_ref(),
            Some(crate::GroupCondition::ImminentPeril) => self.imminent_peril.as_ref(),
            None => self.normal.as_ref(),
        }
    }

    /// Those that are known, the least urgent first, each with its name for people.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &Priority)> {
        let all = [
            ("Normal", &self.normal),
            ("Imminent peril", &self.imminent_peril),
            ("Emergency", &self.emergency),
        ];
        all.into_iter().filter_map(|(name, priority)| Some((name, priority.as_ref()?)))
    }

    /// Whether a request may have this priority.
    pub fn admits(&self, priority: &Priority) -> bool {
        priority.is_standard() || self.iter().any(|(_, named)| named == priority)
    }
}

impl FromStr for Priority {
    type Err = InvalidPriority;

    fn from_str(text: &str) -> Result<Self, InvalidPriority> {
        let is_token = |part: &str| {
            (1..=32).contains(&part.len())
                && part.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b))
        };
        match text.split_once('.') {
            Some((namespace, level)) if is_token(namespace) && is_token(level) => {
                Ok(Self(text.to_ascii_lowercase()))
            }
            _ => Err(InvalidPriority),
        }
    }
}

checked_text!(Priority);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_values_of_rfc_8101_are_standard() {
        assert_eq!(Priority::standard().filter(Priority::is_standard).count(), 32);
        assert!("MCPTTQ.15".parse::<Priority>().unwrap().is_standard());
        for other in ["mcpttp.16", "mcpttp.07", "mcptt.3", "mcpttp.high"] {
            assert!(!other.parse::<Priority>().unwrap().is_standard(), "{other}");
        }
    }

    #[test]
    fn anything_but_two_tokens_is_invalid() {
        for text in ["", "7", "mcpttp.", "a.b.c", "mcpttp.7\r\nX: y", "<a>.1"] {
            assert_eq!(text.parse::<Priority>(), Err(InvalidPriority), "{text}");
        }
    }
}
