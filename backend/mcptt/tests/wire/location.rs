use std::time::{Duration, Instant};

use mcptt::{Envelope, LocationReport, Outgoing, Received, Reporter, multipart::Part};
use shared::{Position, Timestamp};

use crate::samples::{id, sender};

const CONFIGURATION: &str = r#"<Configuration ConfigScope="Full">
    <NonEmergencyLocationInformation><minimumIntervalLength>30</minimumIntervalLength></NonEmergencyLocationInformation>
    <TriggeringCriteria><PeriodicReport TriggerId="tick">10</PeriodicReport>
        <McpttSignallingEvent><InitialLogOn TriggerId="on"/></McpttSignallingEvent></TriggeringCriteria>
</Configuration>"#;

fn read(content: &str) -> Received {
    let body = format!(
        r#"<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">{content}</location-info>"#
    );
    let part = Part::new("application/vnd.3gpp.mcptt-location-info+xml", body.into_bytes());
    mcptt::read_message(&Envelope::from(part)).unwrap()
}

fn reports(content: &str) -> Vec<LocationReport> {
    let Received::Positions(reports) = read(content) else { panic!("{content}") };
    reports
}

/// A report of Engine 7's, with more in its coordinate and in its location.
fn position(latitude: u32, longitude: u32, in_point: &str, in_location: &str) -> Option<Position> {
    let report = format!(
        "<Report><mcptt-reporting-uri>sip:engine7@mcx.example</mcptt-reporting-uri><CurrentLocation><CurrentCoordinate>
         <longitude><threebytes>{longitude}</threebytes></longitude><latitude><threebytes>{latitude}</threebytes></latitude>
         <anyExt>{in_point}</anyExt></CurrentCoordinate><anyExt>{in_location}</anyExt></CurrentLocation></Report>"
    );
    reports(&report)[0].coordinates.map(|it| it.arriving(Timestamp(0)))
}

fn asked(now: Instant, content: &str) -> Reporter {
    let (Received::PositionWanted(queries), mut reporter) = (read(content), Reporter::default())
    else {
        panic!("{content}")
    };
    queries.into_iter().for_each(|query| reporter.handle_query(now, query));
    reporter
}

/// The reports that a desk owes for a request, and for a configuration.
pub(crate) fn owed_reports() -> [Outgoing; 2] {
    let now = Instant::now();
    [r#"<Request RequestId="q&amp;1"/>"#, CONFIGURATION]
        .map(|it| asked(now, it).poll_report(now).unwrap().write(&sender()))
}

#[test]
fn places_in_all_four_quadrants_and_at_the_date_line_are_read() {
    for (latitude, longitude, north, east) in [
        (4_493_334, 763_074, 48.2082, 16.3738),
        (3_794_708, 13_328_282, 40.7128, -74.006),
        (11_545_412, 7_046_864, -33.8688, 151.2093),
        (11_506_272, 13_484_093, -33.4489, -70.6627),
        (9_954_481, 8_388_607, -16.8, 180.0),
        (9_954_481, 8_388_609, -16.8, -180.0),
    ] {
        let read = position(latitude, longitude, "", "").unwrap();
        assert!(
            (read.latitude - north).abs() < 1e-3 && (read.longitude - east).abs() < 1e-3,
            "{read:?}"
        );
    }
}

#[test]
fn accuracy_altitude_motion_and_the_radios_time_are_read_and_a_bad_one_loses_only_itself() {
    let details = |accuracy, altitude, motion, time| {
        let in_point = format!(
            "<altitude><twobytes>{altitude}</twobytes></altitude>
             <horizontalaccuracy><onebyteunsignedhalfrange>{accuracy}</onebyteunsignedhalfrange></horizontalaccuracy>"
        );
        let in_location = format!(
            "<CL_BearingAndSpeed><BearingAndSpeed>{motion}</BearingAndSpeed></CL_BearingAndSpeed><locTimestamp>{time}</locTimestamp>"
        );
        position(0, 0, &in_point, &in_location).unwrap()
    };
    let plain = Position::new(0.0, 0.0, Timestamp(0));
    let (accuracy_m, altitude_m, heading, speed_kmh) = (Some(57), Some(-12), Some(300), Some(88));
    let expected = Position {
        accuracy_m,
        altitude_m,
        heading,
        speed_kmh,
        measured_at: Some(Timestamp(60_000)),
        ..plain
    };
    assert_eq!(details("20", "-12", "312C0058000101", "1970-01-01T01:01:00+01:00"), expected);
    assert_eq!(details("128", "99999", "31FF0058000101", "noon"), plain);
}

#[test]
fn each_report_of_a_body_names_its_own_user_and_may_lack_a_position() {
    let report = |user| {
        format!(
            "<Report><mcptt-reporting-uri>{}</mcptt-reporting-uri><CurrentLocation/></Report>",
            id(user)
        )
    };
    let read = reports(&(report("engine7") + &report("medic4")));
    let unlocated =
        |user| LocationReport { user: Some(id(user)), request: None, coordinates: None };
    assert_eq!(read, [unlocated("engine7"), unlocated("medic4")]);
}

#[test]
fn a_desk_reports_its_triggers_no_more_often_than_the_configuration_allows() {
    let start = Instant::now();
    let (mut reporter, mut sent) = (asked(start, CONFIGURATION), Vec::new());
    while let Some(now) =
        reporter.poll_timeout().filter(|due| *due < start + Duration::from_secs(65))
    {
        sent.extend(reporter.poll_report(now).map(|_| (now - start).as_secs()));
    }
    assert_eq!(sent, [0, 30, 60]);
}
