//! Location information (TS 24.379 13, F.3).

use crate::{
    ReadError,
    multipart::Part,
    xml::{self, Element, Limits},
};

pub(crate) const MEDIA_TYPE: &str = "application/vnd.3gpp.mcptt-location-info+xml";
const NAMESPACE: &str = "urn:3gpp:ns:mcpttLocationInfo:1.0";
const HALF: i32 = 1 << 23;

pub(crate) enum Location {
    /// A `Configuration` or a `Request`, which are for a client that has a position of its own.
    Asked,
    Report(Option<Coordinates>),
}

/// A position in degrees, with north and east positive.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Coordinates {
    pub latitude: f64,
    pub longitude: f64,
}

impl Location {
    pub(crate) fn read(part: &Part) -> Result<Self, ReadError> {
        let root = xml::read(&part.bytes, part.media_type().parameter("charset"), Limits::MESSAGE)?;
        if let Some(report) = child(&root, "Report") {
            return Ok(Self::Report(Coordinates::of_report(report)));
        }
        let asked = child(&root, "Configuration").or(child(&root, "Request"));
        asked.map(|_| Self::Asked).ok_or(ReadError::WrongDocument { expected: "location-info" })
    }
}

impl Coordinates {
    /// Decodes a point (TS 23.032 6.1). Latitude is a sign and 23 bits to 90°, longitude 24 bits of
    /// two's complement to 360°. Each number is a step of about a metre, whose start is returned.
    fn decode(latitude: i32, longitude: i32) -> Option<Self> {
        let north = match latitude {
            0..HALF => latitude,
            _ if (HALF..2 * HALF).contains(&latitude) => HALF - latitude,
            _ => return None,
        };
        let east = match longitude {
            // Some senders write the number that the bits stand for, with its minus sign.
            _ if (-HALF..HALF).contains(&longitude) => longitude,
            _ if (HALF..2 * HALF).contains(&longitude) => longitude - 2 * HALF,
            _ => return None,
        };
        let degrees = |number, span| f64::from(number) * span / f64::from(HALF);
        Some(Self { latitude: degrees(north, 90.0), longitude: degrees(east, 180.0) })
    }

    fn of_report(report: &Element) -> Option<Self> {
        let point = child(child(report, "CurrentLocation")?, "CurrentCoordinate")?;
        let number = |name| {
            let coordinate = child(point, name)?;
            let is_encrypted = coordinate.attribute("type") == Some("Encrypted");
            let text = child(coordinate, "threebytes").unwrap_or(coordinate).text();
            text.parse().ok().filter(|_| !is_encrypted)
        };
        Self::decode(number("latitude")?, number("longitude")?)
    }
}

fn child<'a>(parent: &'a Element, name: &str) -> Option<&'a Element> {
    parent.children().find(|child| child.is(NAMESPACE, name))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cases follow from TS 23.032 6.1: 45° of latitude is 2^22, and so is 90° of longitude.
    #[test]
    fn each_quadrant_and_edge_is_decoded() {
        for (latitude, longitude, north, east) in [
            (0x40_0000, 0x40_0000, 45.0, 90.0),
            (0x40_0000, 0xC0_0000, 45.0, -90.0),
            (0xC0_0000, 0x40_0000, -45.0, 90.0),
            (0xA0_0000, 0xE0_0000, -22.5, -45.0),
            (0x80_0000, 0x80_0000, 0.0, -180.0),
            (0, -0x20_0000, 0.0, -45.0),
        ] {
            let expected = Coordinates { latitude: north, longitude: east };
            assert_eq!(Coordinates::decode(latitude, longitude), Some(expected));
        }
        for (latitude, longitude) in [(1 << 24, 0), (-1, 0), (0, 1 << 24), (0, i32::MIN)] {
            assert_eq!(Coordinates::decode(latitude, longitude), None);
        }
    }
}
