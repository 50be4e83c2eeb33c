//! Where the radios are (TS 24.379 13), and the geometry between them.
//!
//! - `GET /positions?user=URI` gives the user's last [`Sighting`], or 404.
//! - `GET /positions/track?user=URI` lists the user's recent positions, newest first.
//! - `GET /positions/nearest?user=URI` lists the radios that are [`Nearby`].
//! - `POST /follows` takes a [`NewFollow`], and `DELETE /follows/{id}` ends a [`Follow`].
//! - `GET /map` gives the [`MapSource`], and `GET /map/tiles/{z}/{x}/{y}` its pictures.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::{AccountName, InvalidField, McpttId, Named, Timestamp, words::identifier};

/// A position that is older than this is shown as stale.
pub const STALE_AFTER_MS: i64 = 5 * 60 * 1000;
/// A position that is older than this is on no map, and in no area.
pub const ON_MAP_FOR_MS: i64 = 24 * 60 * 60 * 1000;

/// The mean radius of WGS 84. A sphere errs by at most 0.5% of a distance.
const EARTH_RADIUS_M: f64 = 6_371_008.8;

/// In degrees of WGS 84, north and east positive. What a radio has not reported is absent.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Position {
    pub latitude: f64,
    pub longitude: f64,
    /// When it reached us.
    pub at: Timestamp,
    /// When the radio measured it, by the radio's own clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub measured_at: Option<Timestamp>,
    /// The radius within which the radio believes itself to be.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accuracy_m: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub altitude_m: Option<i16>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub speed_kmh: Option<u16>,
    /// The direction of travel, in degrees clockwise from north.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub heading: Option<u16>,
}

/// The `data` of a `position.reported` event.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Sighting {
    pub user: McpttId,
    pub user_name: Option<String>,
    pub position: Position,
}

/// A radio, as seen from another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Nearby {
    pub sighting: Sighting,
    pub distance_m: u32,
    /// The direction in which it lies, in degrees clockwise from north.
    pub bearing: u16,
}

/// A rectangle of degrees. If `west` is greater than `east`, it spans the date line.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Area {
    pub south: f64,
    pub west: f64,
    pub north: f64,
    pub east: f64,
}

/// Has a desk ask for the position of a user, or of a group's members, again and again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(examples(json!({
    "subject": "sip:engine7@mcx.example", "interval_s": 10, "duration_s": 600,
}))))]
#[serde(deny_unknown_fields)]
pub struct NewFollow {
    pub subject: McpttId,
    /// From 2 to 600.
    pub interval_s: u32,
    /// From 2 to 14400.
    pub duration_s: u32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Follow {
    pub id: FollowId,
    pub dispatcher: AccountName,
    /// Who started it. It ends if they lose the right.
    pub operator: AccountName,
    pub subject: Named,
    pub interval_s: u32,
    pub until: Timestamp,
    /// Why the last time that it was due brought nothing, if the desk or the network has said so.
    pub trouble: Option<String>,
}

identifier!(FollowId);

/// The streets under the map, as square pictures in the Web Mercator scheme.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct MapSource {
    /// The deepest zoom level that has pictures. It is `None` if the gateway has no streets.
    pub max_zoom: Option<u8>,
    /// Whose the streets are, as plain text.
    pub credit: Option<String>,
}

impl Position {
    /// Makes a position of which nothing more is known.
    pub const fn new(latitude: f64, longitude: f64, at: Timestamp) -> Self {
        Self {
            latitude,
            longitude,
            at,
            measured_at: None,
            accuracy_m: None,
            altitude_m: None,
            speed_kmh: None,
            heading: None,
        }
    }

    /// The time that its age counts from. A radio's clock can make it older, and never younger.
    pub fn as_of(&self) -> Timestamp {
        self.measured_at.map_or(self.at, |measured| measured.min(self.at))
    }

    pub fn is_stale(&self, now: Timestamp) -> bool {
        now.0 - self.as_of().0 > STALE_AFTER_MS
    }

    /// Gives the distance along the great circle, by the haversine formula.
    pub fn metres_to(&self, other: &Self) -> f64 {
        let (from, to, east) = self.angles_to(other);
        let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
        let chord = haversine(to - from) + from.cos() * to.cos() * haversine(east);
        2.0 * EARTH_RADIUS_M * chord.min(1.0).sqrt().asin()
    }

    /// Gives the direction in which to set out, in whole degrees clockwise from north.
    pub fn bearing_to(&self, other: &Self) -> u16 {
        let (from, to, east) = self.angles_to(other);
        let northward = from.cos() * to.sin() - from.sin() * to.cos() * east.cos();
        (east.sin() * to.cos()).atan2(northward).to_degrees().round().rem_euclid(360.0) as u16
    }

    /// Gives both latitudes and the difference in longitude, in radians.
    fn angles_to(&self, other: &Self) -> (f64, f64, f64) {
        let east = other.longitude - self.longitude;
        (self.latitude.to_radians(), other.latitude.to_radians(), east.to_radians())
    }
}

impl Sighting {
    pub fn named(&self) -> Named {
        Named { id: self.user.clone(), name: self.user_name.clone() }
    }

    pub fn label(&self) -> &str {
        self.user_name.as_deref().unwrap_or(self.user.short())
    }
}

impl Area {
    pub fn contains(&self, &Position { latitude, longitude, .. }: &Position) -> bool {
        let (is_east, is_west) = (longitude >= self.west, longitude <= self.east);
        let is_between =
            if self.west <= self.east { is_east && is_west } else { is_east || is_west };
        is_between && (self.south..=self.north).contains(&latitude)
    }

    pub fn validate(&self) -> Result<(), InvalidField> {
        let is_on_earth = [self.south, self.north].iter().all(|it| it.abs() <= 90.0)
            && [self.west, self.east].iter().all(|it| it.abs() <= 180.0);
        let reason = "must have latitudes up to 90°, south first, and longitudes up to 180°";
        (is_on_earth && self.south <= self.north)
            .then_some(())
            .ok_or_else(|| InvalidField::new("area", reason))
    }
}

impl NewFollow {
    const INTERVALS_S: RangeInclusive<u32> = 2..=600;
    const DURATIONS_S: RangeInclusive<u32> = 2..=14_400;

    pub fn validate(&self) -> Result<(), InvalidField> {
        InvalidField::check_range("interval_s", self.interval_s, Self::INTERVALS_S)?;
        InvalidField::check_range("duration_s", self.duration_s, Self::DURATIONS_S)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(latitude: f64, longitude: f64) -> Position {
        Position::new(latitude, longitude, Timestamp(0))
    }

    /// A degree of a great circle is 111,195 m, and at 60° a degree of longitude is half of that.
    #[test]
    fn distance_and_bearing_are_right_in_every_quadrant_and_across_the_date_line() {
        for (from, to, metres, bearing) in [
            (at(10.0, 20.0), at(11.0, 20.0), 111_195.0, 0),
            (at(-10.0, -20.0), at(-11.0, -20.0), 111_195.0, 180),
            (at(60.0, -0.005), at(60.0, 0.005), 556.0, 90),
            (at(-60.0, 150.01), at(-60.0, 150.0), 556.0, 270),
            (at(0.0, 179.5), at(0.0, -179.5), 111_195.0, 90),
            (at(-0.001, -179.999), at(0.001, 179.999), 315.0, 315),
        ] {
            assert_eq!((from.metres_to(&to).round(), from.bearing_to(&to)), (metres, bearing));
        }
        assert_eq!(at(0.0, 0.0).metres_to(&at(0.0, 180.0)).round(), 20_015_114.0);
    }

    #[test]
    fn an_area_may_span_the_date_line() {
        let area = Area { south: -20.0, west: 179.0, north: -15.0, east: -179.0 };
        let places = [at(-17.0, 179.5), at(-17.0, -179.5), at(-17.0, 0.0), at(17.0, 179.5)];
        assert_eq!(places.map(|it| area.contains(&it)), [true, true, false, false]);
        let rest = Area { west: area.east, east: area.west, ..area };
        assert_eq!(places.map(|it| rest.contains(&it)), [false, false, true, false]);
    }

    #[test]
    fn a_radios_clock_can_make_a_position_stale_and_never_fresh() {
        let now = Timestamp(2 * STALE_AFTER_MS);
        let measured =
            |at, by_radio| Position { at, measured_at: Some(by_radio), ..self::at(0.0, 0.0) };
        assert!(measured(now, Timestamp(0)).is_stale(now));
        assert!(measured(Timestamp(0), now).is_stale(now));
        assert!(!measured(now, now).is_stale(now));
    }
}
