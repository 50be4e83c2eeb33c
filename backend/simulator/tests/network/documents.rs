//! User profiles, groups and the service configuration, over XCAP.

use std::net::{Ipv4Addr, SocketAddr};

use base64::{Engine as _, prelude::BASE64_STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};
use simulator::{Network, Protection, Rights, Simulator, Transport};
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
        self.exchange(&format!("GET /{path} HTTP/1.0\r\n{headers}\r\n\r\n")).await
    }

    async fn ask_kms(&self, path: &str, token: &str, body: &str) -> Answer {
        self.exchange(&format!(
            "POST /keymanagement/identity/v1/{path} HTTP/1.0\r\nAuthorization: Bearer {token}\r\n\
             Content-Length: {}\r\n\r\n{body}",
            body.len()
        ))
        .await
    }

    async fn exchange(&self, request: &str) -> Answer {
        let mut stream = TcpStream::connect(self.address).await.unwrap();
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
        let agree = |paths: [&'static str; 3]| {
            let stated: [bool; 3] = paths.map(has);
            assert_eq!(stated, [stated[0]; 3], "{paths:?}");
            stated[0]
        };
        let selectable =
            self.values("OnNetwork/anyExt/RemoteGroupSelectionURIList/entry/uri-entry");
        Rights {
            private_call: has("allow-private-call"),
            force_auto_answer: has("allow-force-auto-answer"),
            cancel_alert: has("allow-cancel-emergency-alert"),
            emergency_call: agree([
                "allow-emergency-group-call",
                "allow-emergency-private-call",
                "allow-imminent-peril-call",
            ]),
            end_emergency: agree([
                "allow-cancel-group-emergency",
                "allow-cancel-private-emergency-call",
                "allow-cancel-imminent-peril",
            ]),
            listen: has("anyExt/allow-request-remote-initiated-ambient-listening"),
            supplementary_services: agree([
                "allow-regroup",
                "allow-request-first-to-answer-call",
                "anyExt/allow-adhoc-group-call",
            ]),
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
        (
            "desk2",
            "desk2-access-token",
            37,
            Rights { change_affiliation: false, listen: false, ..Rights::ALL },
        ),
        ("night", "a-guest's-token", 38, Rights::ALL),
    ] {
        let profile = xcap.get(&profile(user), token).await;
        assert_valid(&profile.body);
        assert_eq!(profile.values("Common/MCPTTUserID/uri-entry"), [id(user)]);
        assert_eq!(profile.rights(), rights);
        let aliases = profile.values("OnNetwork/anyExt/FunctionalAliasList/entry/uri-entry");
        assert_eq!(aliases, [id("duty-officer")]);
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
    let statuses = "list-service/mcdata-enhanced-status-operational-values/status";
    assert_eq!(traffic.values(&format!("{statuses}/@id")), ["1", "2", "3", "4"]);
    assert_eq!(traffic.values(&format!("{statuses}/shortText/langText"))[1], "En route");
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
        end_emergency: false,
        supplementary_services: false,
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

#[tokio::test]
async fn the_documents_of_a_protected_network_state_its_switches() {
    let protection = Protection {
        integrity: false,
        clear_groups: vec![id("hazmat")],
        foreign_radios: vec![id("engine7")],
        ..Protection::default()
    };
    let xcap = Xcap::start(|network| network.protection = Some(protection)).await;
    for (path, statement) in [
        (SERVICE.into(), "<confidentiality-protection>true<"),
        (SERVICE.into(), "<integrity-protection>false<"),
        (group("fire-ops"), "protect-media>true<"),
        (group("hazmat"), "protect-floor-control-signalling>false<"),
        (profile("desk1"), "<allow-private-call-media-protection>true<"),
        (profile("desk1"), "<PrivateCallKMSURI><uri-entry>kms.partner.example<"),
    ] {
        let document = xcap.get(&path, DESK1).await.body;
        assert!(document.contains(statement), "{document}");
        if !path.contains("groups") {
            assert_valid(&document);
        }
    }
    let cache = xcap.ask_kms("certcache", DESK1, "").await;
    assert_eq!(
        cache.values("KmsMessage/KmsCertCache/KmsCertificate/KmsUri"),
        ["kms.partner.example"]
    );
}

#[tokio::test]
async fn the_kms_gives_a_desk_its_own_keys_and_the_same_after_a_restart() {
    let protected = |network: &mut Network| network.protection = Some(Protection::default());
    let (xcap, restarted) = (Xcap::start(protected).await, Xcap::start(protected).await);
    let keys_of = |user| format!("keyprov/sip%3A{user}%40mcx.example/D68F58D200000000");
    let [first, second] = [
        xcap.ask_kms(&keys_of("desk1"), DESK1, "").await,
        restarted.ask_kms(&keys_of("desk1"), DESK1, "").await,
    ];
    assert_eq!(first.values("KmsMessage/KmsKeyProv/KmsKeySet/KeyPeriodNo"), ["1388"]);
    for key in ["UserDecryptKey", "UserSigningKeySSK"] {
        let path = format!("KmsMessage/KmsKeyProv/KmsKeySet/{key}");
        assert_eq!(first.values(&path), second.values(&path));
    }
    for (user, token, status) in [
        ("desk2", DESK1, 403),
        ("desk1", "any", 401),
        ("engine7", "any", 403),
        ("pf", "any", 403),
        ("bob", &id("ann"), 403),
        ("ann", "any", 200),
    ] {
        assert_eq!(xcap.ask_kms(&keys_of(user), token, "").await.status, status, "{user}");
    }
    xcap.simulator.set_kms_away(true);
    assert_eq!(xcap.ask_kms("init", DESK1, "").await.status, 503);
    assert_eq!(xcap.simulator.protection_report().kms_requests, 8);
}

#[tokio::test]
async fn a_kms_with_a_transport_key_takes_only_signed_requests() {
    let protection = Protection { transport_key: Some((7, [9; 32])), ..Protection::default() };
    let xcap = Xcap::start(|network| network.protection = Some(protection)).await;
    let hmac = |key: &[u8], message: &[u8]| {
        Hmac::<Sha256>::new_from_slice(key).unwrap().chain_update(message).finalize().into_bytes()
    };
    let key = hmac(&[9; 32], b"\x52sip:desk1@mcx.example\x00\x15\x00\x00\x00\x07\x00\x04");
    let (kms, ds) = ("urn:3gpp:ns:mcsecKMSInterface:1.0", "http://www.w3.org/2000/09/xmldsig#");
    let request = format!(r#"<KmsRequest xmlns="{kms}" Id="request"><Time>1</Time></KmsRequest>"#);
    let signed_info = format!(
        r##"<SignedInfo xmlns="{ds}"><CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"></CanonicalizationMethod><SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"></SignatureMethod><Reference URI="#request"><DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"></DigestMethod><DigestValue>{}</DigestValue></Reference></SignedInfo>"##,
        BASE64_STANDARD.encode(Sha256::digest(&request))
    );
    let signed = format!(
        r#"<SignedKmsRequest xmlns="{kms}">{request}<Signature xmlns="{ds}">{signed_info}<SignatureValue>{}</SignatureValue></Signature></SignedKmsRequest>"#,
        BASE64_STANDARD.encode(hmac(&key, signed_info.as_bytes()))
    );
    for body in ["", &request, &signed.replace(">1<", ">2<")] {
        assert_eq!(xcap.ask_kms("keyprov", DESK1, body).await.status, 403);
    }
    let answer = xcap.ask_kms("keyprov", DESK1, &signed).await;
    let wrapped =
        "KmsResponse/KmsMessage/KmsKeyProv/KmsKeySet/UserDecryptKey/EncryptedKey/KeyInfo/KeyName";
    assert_eq!(answer.values(wrapped), ["AAAABw=="]);
    assert_eq!(answer.values("Signature/SignedInfo/Reference/@URI"), ["#xmldoc"]);
}
