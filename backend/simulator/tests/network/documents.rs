//! User profiles, groups and the service configuration, over XCAP.

use std::net::{Ipv4Addr, SocketAddr};

use simulator::{Network, Rights, Simulator, Transport};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::support::{Client, Wire, assert_valid, id, start, within_patience};

const SERVICE: &str = "org.3gpp.mcptt.service-config/global/service-config.xml";
const DESK1: &str = "desk1-access-token";

struct Xcap {
    simulator: Simulator,
    address: SocketAddr,
}

struct Answer {
    status: u16,
    etag: Option<String>,
    body: String,
}

fn profile(user: &str) -> String {
    format!("org.3gpp.mcptt.user-profile/users/{}/mcptt-user-profile-1.xml", id(user))
}

fn group(group: &str) -> String {
    format!("org.openmobilealliance.groups/global/byGroupID/sip%3A{group}%40mcx.example")
}

impl Xcap {
    async fn start(change: impl FnOnce(&mut Network)) -> Self {
        let mut network = Network::sample();
        change(&mut network);
        let simulator = start(network).await;
        let address = simulator.serve_documents((Ipv4Addr::LOCALHOST, 0).into()).await.unwrap();
        Self { simulator, address }
    }

    async fn get(&self, path: &str, token: &str) -> Answer {
        self.get_with(path, &format!("Authorization: Bearer {token}")).await
    }

    async fn get_with(&self, path: &str, headers: &str) -> Answer {
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        let request = format!("GET /{path} HTTP/1.0\r\n{headers}\r\n\r\n");
        stream.write_all(request.as_bytes()).await.unwrap();
        let mut response = String::new();
        within_patience(stream.read_to_string(&mut response)).await.unwrap();
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        Answer {
            status: head.split(' ').nth(1).unwrap().parse().unwrap(),
            etag: head.lines().find_map(|line| line.strip_prefix("etag: ")).map(String::from),
            body: body.into(),
        }
    }
}

impl Answer {
    /// The texts, or with a last step of `@name` the attributes, at a path below the root.
    fn values(&self, path: &str) -> Vec<String> {
        let document = roxmltree::Document::parse(&self.body).unwrap();
        let (path, attribute) = path.split_once("/@").map_or((path, None), |(a, b)| (a, Some(b)));
        let mut nodes = vec![document.root_element()];
        for name in path.split('/') {
            let children = nodes.iter().flat_map(|node| node.children());
            nodes = children.filter(|child| child.tag_name().name() == name).collect();
        }
        let values = nodes.iter().map(|it| attribute.map_or(it.text(), |name| it.attribute(name)));
        values.map(|value| value.unwrap().into()).collect()
    }

    fn rights(&self) -> Rights {
        let has = |path| self.values(&format!("ruleset/rule/actions/{path}"))[0].parse().unwrap();
        let selectable =
            self.values("OnNetwork/anyExt/RemoteGroupSelectionURIList/entry/uri-entry");
        Rights {
            private_call: has("allow-private-call"),
            force_auto_answer: has("allow-force-auto-answer"),
            cancel_alert: has("allow-cancel-emergency-alert"),
            request_call_back: has("anyExt/allow-request-private-call-call-back"),
            cancel_call_back: has("anyExt/allow-cancel-private-call-call-back"),
            change_selected_group: !selectable.is_empty(),
            request_group_call: has("anyExt/allow-request-remote-init-group-call"),
            request_private_call: has("anyExt/allow-request-remote-init-private-call"),
            view_affiliation: has("allow-request-affiliated-groups"),
            change_affiliation: has("allow-request-to-affiliate-other-users"),
        }
    }
}

#[tokio::test]
async fn a_profile_is_valid_and_has_the_rights_contacts_and_groups_of_its_user() {
    let xcap = Xcap::start(|network| network.radios[0].name = "<Engine> & \"7\"\0".into()).await;
    for (user, token, contacts, rights) in [
        ("desk1", DESK1, 37, Rights::ALL),
        ("desk2", "desk2-access-token", 37, Rights { change_affiliation: false, ..Rights::ALL }),
        ("night", "a-guest's-token", 38, Rights::ALL),
    ] {
        let profile = xcap.get(&profile(user), token).await;
        assert_valid(&profile.body);
        assert_eq!(profile.values("Common/MCPTTUserID/uri-entry"), [id(user)]);
        assert_eq!(profile.rights(), rights);
        assert_eq!(profile.values("OnNetwork/MCPTTGroupInfo/entry/uri-entry").len(), 8);
        let names =
            profile.values("Common/PrivateCall/PrivateCallList/PrivateCallURI/display-name");
        assert_eq!(names.len(), contacts);
        assert!(names.contains(&"<Engine> & \"7\" ".into()));
        assert!(names.contains(&"Capt. José Muñoz".into()));
    }
}

#[tokio::test]
async fn the_profile_of_a_desk_that_is_alone_is_valid_too() {
    let xcap = Xcap::start(|network| {
        (network.radios, network.groups) = (Vec::new(), Vec::new());
        network.desks.truncate(1);
    });
    assert_valid(&xcap.await.get(&profile("desk1"), DESK1).await.body);
}

#[tokio::test]
async fn a_group_document_has_its_name_its_members_and_its_use() {
    let xcap = Xcap::start(|_| {}).await;
    let traffic = xcap.get(&group("traffic"), DESK1).await;
    assert_eq!(traffic.values("list-service/@uri"), [id("traffic")]);
    assert_eq!(traffic.values("list-service/display-name"), ["Traffic"]);
    let members = ["desk1", "desk2", "motor1", "motor2", "okafor", "patrol14"];
    assert_eq!(traffic.values("list-service/list/entry/@uri"), members.map(id));
    assert_eq!(traffic.values("list-service/list/entry/display-name")[1..3], ["Desk 2", "Motor 1"]);
    assert_eq!(traffic.values("list-service/preconfigured-group-use-only"), ["false"]);
    let mutual_aid = xcap.get(&group("mutual-aid"), DESK1).await;
    assert_eq!(mutual_aid.values("list-service/preconfigured-group-use-only"), ["true"]);
}

#[tokio::test]
async fn the_service_configuration_is_valid_and_names_the_priorities() {
    let xcap = Xcap::start(|network| network.priorities.namespace = "mcptt".into()).await;
    let service = xcap.get(SERVICE, DESK1).await;
    assert_valid(&service.body);
    for (kind, level) in [("normal", "4"), ("imminent-peril", "12"), ("emergency", "15")] {
        let place = format!("service-configuration-params/on-network/{kind}-resource-priority");
        assert_eq!(service.values(&format!("{place}/resource-priority-namespace")), ["mcptt"]);
        assert_eq!(service.values(&format!("{place}/resource-priority-priority")), [level]);
    }
}

#[tokio::test]
async fn a_desk_reads_only_its_own_profile_and_its_own_groups() {
    let xcap =
        Xcap::start(|network| network.groups[0].members.retain(|it| *it != id("desk1"))).await;
    for (path, token, status) in [
        (group("fire-ops"), DESK1, 403),
        (group("fire-ops"), "desk2-access-token", 200),
        (group("fire-ops"), "a-guest's-token", 200),
        (group("nowhere"), DESK1, 404),
        (profile("desk2"), DESK1, 403),
        (profile("desk1"), "wrong", 401),
        (profile("engine7"), "a-guest's-token", 403),
        (profile("desk1").replace("-1.xml", "-x.xml"), DESK1, 404),
        (SERVICE.into(), "", 401),
    ] {
        assert_eq!(xcap.get(&path, token).await.status, status, "{path} {token}");
    }
    assert_eq!(xcap.get_with(SERVICE, "Accept: */*").await.status, 401);
    let own = xcap.get(&profile("desk1"), DESK1).await;
    assert!(!own.values("OnNetwork/MCPTTGroupInfo/entry/uri-entry").contains(&id("fire-ops")));
}

#[tokio::test]
async fn a_change_of_rights_gives_a_new_etag_and_is_enforced_at_once() {
    let xcap = Xcap::start(|network| network.desks[0].password = None).await;
    let (desk, path) = (Client::new("desk1"), profile("desk1"));
    let mut wire = Wire::connect(Transport::Tcp, xcap.simulator.local_addr()).await;
    wire.accepts(desk.register_with_token(DESK1)).await;
    wire.accepts(desk.group_call("rescue3", "fire-ops")).await;
    let etag = xcap.get(&path, DESK1).await.etag.unwrap();
    let condition = format!("Authorization: Bearer {DESK1}\r\nIf-None-Match: \"old\", {etag}");
    let same = xcap.get_with(&path, &condition).await;
    assert_eq!((same.status, same.etag.as_ref()), (304, Some(&etag)));

    let rights = Rights {
        request_group_call: false,
        force_auto_answer: false,
        cancel_call_back: false,
        change_selected_group: false,
        ..Rights::ALL
    };
    xcap.simulator.set_rights(&id("desk1"), rights).unwrap();
    let changed = xcap.get_with(&path, &condition).await;
    assert_eq!(changed.rights(), rights);
    assert_ne!(changed.etag.unwrap(), etag);
    wire.send(&desk.group_call("rescue3", "fire-ops")).await;
    assert_eq!(wire.next("SIP/2.0").await.verdict(), (403, Some(157)));
}

#[tokio::test]
async fn a_taken_port_is_an_error_and_shutting_down_frees_it() {
    let xcap = Xcap::start(|_| {}).await;
    assert!(xcap.simulator.serve_documents(xcap.address).await.is_err());
    xcap.simulator.shutdown().await;
    start(Network::sample()).await.serve_documents(xcap.address).await.unwrap();
}
