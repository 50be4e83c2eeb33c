//! Location information (TS 24.379 F.3), with coordinates as TS 23.032 6.1 codes them.

use super::{BodyError, XML_DECLARATION, document, escape};
use crate::{
    Error,
    sip::{Identity, Request},
};

pub(crate) const LOCATION_TYPE: &str = "application/vnd.3gpp.mcptt-location-info+xml";
const NAMESPACE: &str = "urn:3gpp:ns:mcpttLocationInfo:1.0";

/// What a fresh fix adds: 130 m of altitude, and the code for an accuracy of 11 m (TS 23.032 6.2).
const DETAILS: &str = r#"<anyExt><altitude type="Normal"><twobytes>130</twobytes></altitude><horizontalaccuracy type="Normal"><onebyteunsignedhalfrange>8</onebyteunsignedhalfrange></horizontalaccuracy></anyExt>"#;

const MICRODEGREES: i64 = 1_000_000;
const SOUTH: i64 = 1 << 23;

/// A place on Earth, to a millionth of a degree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    latitude: i32,
    longitude: i32,
}

/// What a desk's location body is for.
pub(crate) enum LocationBody {
    Request { id: Option<String> },
    Report,
}

impl Position {
    /// In degrees, with north and east positive.
    pub fn new(latitude: f64, longitude: f64) -> Result<Self, Error> {
        if !(-90.0..=90.0).contains(&latitude) || !(-180.0..=180.0).contains(&longitude) {
            return Err(Error::InvalidPosition { latitude, longitude });
        }
        let scaled = |degrees: f64| (degrees * MICRODEGREES as f64).round() as i32;
        Ok(Self::from_microdegrees(scaled(latitude), scaled(longitude)))
    }

    pub fn latitude(self) -> f64 {
        f64::from(self.latitude) / MICRODEGREES as f64
    }

    pub fn longitude(self) -> f64 {
        f64::from(self.longitude) / MICRODEGREES as f64
    }

    pub(crate) fn from_microdegrees(latitude: i32, longitude: i32) -> Self {
        Self { latitude, longitude }
    }

    /// A sign, and a magnitude of 2^23 to 90°. The pole shares the last number.
    fn coded_latitude(self) -> i64 {
        let magnitude = (i64::from(self.latitude).abs() << 23) / (90 * MICRODEGREES);
        magnitude.min(SOUTH - 1) | if self.latitude < 0 { SOUTH } else { 0 }
    }

    /// Two's complement, 2^24 to 360°, rounded down.
    fn coded_longitude(self) -> i64 {
        (i64::from(self.longitude) << 24).div_euclid(360 * MICRODEGREES).rem_euclid(1 << 24)
    }
}

impl LocationBody {
    /// None, if the request has no location body.
    pub(crate) fn read(request: &Request) -> Result<Option<Self>, BodyError> {
        let body = match document(request, LOCATION_TYPE, (NAMESPACE, "location-info")) {
            Err(BodyError::Missing(_)) => return Ok(None),
            body => body?,
        };
        let mut children = body.root_element().children();
        Ok(Some(match children.find(|node| node.has_tag_name((NAMESPACE, "Request"))) {
            Some(asked) => Self::Request { id: asked.attribute("RequestId").map(String::from) },
            None => Self::Report,
        }))
    }
}

/// Writes a report. One that `answers` a `Request` repeats its ID and names its user, as Release 18 has it.
pub(crate) fn report(
    position: Position,
    is_emergency: bool,
    answers: Option<(&str, &Identity)>,
) -> String {
    let coordinate = |name, number: i64| {
        format!(r#"<{name} type="Normal"><threebytes>{number}</threebytes></{name}>"#)
    };
    let coordinates = coordinate("longitude", position.coded_longitude())
        + &coordinate("latitude", position.coded_latitude());
    let report_type = if is_emergency { "Emergency" } else { "NonEmergency" };
    let answer = |(id, user)| {
        (
            format!(r#" ReportID="{}""#, escape(id)),
            format!("<mcptt-reporting-uri>{}</mcptt-reporting-uri>", escape(user)),
        )
    };
    let (id, user) = answers.map(answer).unwrap_or_default();
    let details = if answers.is_some() { DETAILS } else { "" };
    location_info(&format!(
        r#"<Report{id} ReportType="{report_type}">{user}<CurrentLocation><CurrentCoordinate>{coordinates}{details}</CurrentCoordinate></CurrentLocation></Report>"#
    ))
}

/// It asks for coordinates, and sets no trigger.
pub(crate) fn configuration() -> String {
    let wanted = |name, seconds: u32| {
        format!(
            "<{name}><GeographicalCoordinate/><minimumIntervalLength>{seconds}</minimumIntervalLength></{name}>"
        )
    };
    let content =
        wanted("NonEmergencyLocationInformation", 60) + &wanted("EmergencyLocationInformation", 10);
    location_info(&format!(
        r#"<Configuration ConfigScope="Full">{content}<TriggeringCriteria/></Configuration>"#
    ))
}

fn location_info(content: &str) -> String {
    format!(r#"{XML_DECLARATION}<location-info xmlns="{NAMESPACE}">{content}</location-info>"#)
}
