//! Location information (TS 24.379 13, F.3): the reports of radios, and asking for them.

mod reporter;

use shared::{McpttId, Position, RequestId, Timestamp};

pub use self::reporter::{LocationQuery, OwedReport, Reporter};
use crate::{
    Envelope, Outgoing, ReadError, Sender,
    multipart::Part,
    remote_call::recipient_list,
    xml::{self, Element, Limits},
};

pub(crate) const MEDIA_TYPE: &str = "application/vnd.3gpp.mcptt-location-info+xml";
const NAMESPACE: &str = "urn:3gpp:ns:mcpttLocationInfo:1.0";
const HALF: i32 = 1 << 23;

/// What a location body holds.
pub(crate) enum Location {
    /// Its `Configuration`s and `Request`s, which are for a client that has a position of its own.
    Queries(Vec<LocationQuery>),
    Reports(Vec<LocationReport>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct LocationReport {
    /// Whose position it is, unless neither the report nor its sender says so.
    pub user: Option<McpttId>,
    /// The request of ours that it answers.
    pub request: Option<RequestId>,
    /// A radio without a fix reports none.
    pub coordinates: Option<Coordinates>,
}

/// A position in degrees, with north and east positive, as it is before it has a time of arrival.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Coordinates(Position);

/// Writes the MESSAGE that asks for the users' present positions. Their reports repeat `id`.
pub fn location_request(id: &str, users: &[McpttId], sender: &Sender) -> Outgoing {
    let request =
        element("Request").with_attribute("RequestId", id).with_attribute("refresh", "true");
    Outgoing::for_client(sender, vec![recipient_list(users), part(request)])
}

impl Location {
    pub(crate) fn read(part: &Part) -> Result<Self, ReadError> {
        let root = xml::read(&part.bytes, part.media_type().parameter("charset"), Limits::MESSAGE)?;
        let reports =
            Vec::from_iter(root.children_named(NAMESPACE, "Report").map(LocationReport::read));
        let queries = Vec::from_iter(root.children().filter_map(LocationQuery::read));
        match (reports.is_empty(), queries.is_empty()) {
            (false, _) => Ok(Self::Reports(reports)),
            (true, false) => Ok(Self::Queries(queries)),
            (true, true) => Err(ReadError::WrongDocument { expected: "location-info" }),
        }
    }
}

impl LocationReport {
    /// Lists the reports that come beside something that matters more, so a fault only loses them.
    pub(crate) fn beside(envelope: &Envelope) -> Vec<Self> {
        match envelope.part(MEDIA_TYPE).map(Location::read) {
            Some(Ok(Location::Reports(reports))) => reports,
            _ => Vec::new(),
        }
    }

    /// Takes the report for the sender's, unless it names its user itself.
    #[must_use]
    pub fn sent_by(self, sender: Option<&McpttId>) -> Self {
        Self { user: self.user.or_else(|| sender.cloned()), ..self }
    }

    fn read(report: &Element) -> Self {
        let user = find(report, "mcptt-reporting-uri").map(innermost_text);
        Self {
            user: user.and_then(|user| McpttId::parse_lenient(user).ok()),
            request: report.attribute("ReportID").and_then(|id| id.trim().parse().ok()),
            coordinates: find(report, "CurrentLocation").and_then(Coordinates::read),
        }
    }
}

impl Coordinates {
    pub const fn new(latitude: f64, longitude: f64) -> Self {
        Self(Position::new(latitude, longitude, Timestamp(0)))
    }

    pub fn arriving(self, at: Timestamp) -> Position {
        Position { at, ..self.0 }
    }

    /// Decodes a point (TS 23.032 6.1). Latitude is a sign and 23 bits to 90°, longitude 24 bits of
    /// two's complement to 360°. Each number is a step of about a metre, whose start is returned.
    pub fn decode(latitude: i32, longitude: i32) -> Option<Self> {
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
        Some(Self::new(degrees(north, 90.0), degrees(east, 180.0)))
    }

    /// Gives what tells this report from the same user's others.
    pub(crate) fn fingerprint(self) -> ([u64; 2], Option<Timestamp>) {
        ([self.0.latitude, self.0.longitude].map(f64::to_bits), self.0.measured_at)
    }

    /// Reads a `CurrentLocation`. A detail that cannot be read is left out.
    fn read(location: &Element) -> Option<Self> {
        let point = find(location, "CurrentCoordinate")?;
        let number = |name| {
            let is_clear = |it: &&Element| it.attribute("type") != Some("Encrypted");
            innermost_text(find(point, name).filter(is_clear)?).parse::<i32>().ok()
        };
        let Self(position) = Self::decode(number("latitude")?, number("longitude")?)?;
        let motion = find(location, "BearingAndSpeed").and_then(|it| motion(it.text()));
        Some(Self(Position {
            measured_at: find(location, "locTimestamp").and_then(|it| time(it.text())),
            accuracy_m: number("horizontalaccuracy").and_then(uncertainty),
            altitude_m: number("altitude").and_then(|metres| metres.try_into().ok()),
            heading: motion.map(|(heading, _)| heading),
            speed_kmh: motion.map(|(_, speed)| speed),
            ..position
        }))
    }
}

/// Decodes an uncertainty code to metres (TS 23.032 6.2).
fn uncertainty(code: i32) -> Option<u32> {
    (0..=127).contains(&code).then(|| (10.0 * (1.1_f64.powi(code) - 1.0)).round() as u32)
}

/// Decodes the heading and the speed of a velocity, which is seven bytes in hex (TS 23.032 8.15).
fn motion(hex: &str) -> Option<(u16, u16)> {
    let bits = u64::from_str_radix(hex, 16).ok().filter(|_| hex.len() == 14)?;
    let (heading, speed) = ((bits >> 40) as u16 & 0x1ff, (bits >> 24) as u16);
    (heading < 360).then_some((heading, speed))
}

/// Reads an `xs:dateTime`. One without a zone is taken for UTC.
fn time(text: &str) -> Option<Timestamp> {
    text.parse().or_else(|_| format!("{text}Z").parse()).ok()
}

fn element(name: &str) -> Element {
    Element::new(NAMESPACE, name)
}

fn part(content: Element) -> Part<'static> {
    Part::new(MEDIA_TYPE, element("location-info").with_child(content).to_document().into_bytes())
}

/// Finds an element at any depth, since senders differ on what belongs in an `anyExt`.
fn find<'a>(ancestor: &'a Element, name: &str) -> Option<&'a Element> {
    ancestor.descendants().find(|it| it.is(NAMESPACE, name))
}

/// Reads a value, whether or not it is in a wrapper such as `threebytes`.
fn innermost_text(element: &Element) -> &str {
    element.children().next().unwrap_or(element).text()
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
            let expected = Coordinates::new(north, east);
            assert_eq!(Coordinates::decode(latitude, longitude), Some(expected));
        }
        for (latitude, longitude) in [(1 << 24, 0), (-1, 0), (0, 1 << 24), (0, i32::MIN)] {
            assert_eq!(Coordinates::decode(latitude, longitude), None);
        }
    }
}
