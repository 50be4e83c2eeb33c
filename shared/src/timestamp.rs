//! Points in time, written as RFC 3339.

use std::{fmt, str::FromStr};

use time::{OffsetDateTime, UtcOffset, format_description::well_known::Rfc3339};

use crate::words::serde_as_text;

/// Milliseconds since the Unix epoch. Its text is in UTC and of fixed width, so it sorts too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(pub i64);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("must be an RFC 3339 time such as 2026-03-01T14:02:31Z")]
pub struct InvalidTimestamp;

const NANOS_PER_MILLI: i128 = 1_000_000;

impl Timestamp {
    #[cfg(not(target_family = "wasm"))]
    pub fn now() -> Self {
        OffsetDateTime::now_utc().into()
    }

    #[must_use]
    pub fn before(self, span: std::time::Duration) -> Self {
        Self(self.0.saturating_sub(i64::try_from(span.as_millis()).unwrap_or(i64::MAX)))
    }
}

impl From<OffsetDateTime> for Timestamp {
    fn from(time: OffsetDateTime) -> Self {
        Self(time.unix_timestamp() * 1000 + i64::from(time.millisecond()))
    }
}

impl FromStr for Timestamp {
    type Err = InvalidTimestamp;

    fn from_str(text: &str) -> Result<Self, InvalidTimestamp> {
        let time = OffsetDateTime::parse(text, &Rfc3339).map_err(|_| InvalidTimestamp)?;
        // An offset can carry a time past the four-digit years, where it cannot be written back.
        let utc =
            time.checked_to_offset(UtcOffset::UTC).filter(|utc| (0..=9999).contains(&utc.year()));
        utc.map(Self::from).ok_or(InvalidTimestamp)
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = OffsetDateTime::from_unix_timestamp_nanos(i128::from(self.0) * NANOS_PER_MILLI)
            .unwrap_or(OffsetDateTime::UNIX_EPOCH);
        let (hour, minute, second, milli) = time.to_hms_milli();
        write!(f, "{}T{hour:02}:{minute:02}:{second:02}.{milli:03}Z", time.date())
    }
}

serde_as_text!(Timestamp);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_offset_is_read_and_utc_is_written() {
        let time: Timestamp = "2026-03-01T15:02:31.5+01:00".parse().unwrap();
        assert_eq!(time, Timestamp(1_772_373_751_500));
        assert_eq!(time.to_string(), "2026-03-01T14:02:31.500Z");
        assert_eq!("2026-03-01".parse::<Timestamp>(), Err(InvalidTimestamp));
    }

    #[test]
    fn only_what_can_be_written_back_is_read() {
        for edge in ["0000-01-01T00:00:00.000Z", "9999-12-31T23:59:59.999Z"] {
            assert_eq!(edge.parse::<Timestamp>().unwrap().to_string(), edge);
        }
        for beyond in ["0000-01-01T00:00:00+01:00", "9999-12-31T23:59:59-01:00"] {
            assert_eq!(beyond.parse::<Timestamp>(), Err(InvalidTimestamp));
        }
    }
}
