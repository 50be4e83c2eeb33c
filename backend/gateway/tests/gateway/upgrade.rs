//! Today's binary finds each release's database whole. `scripts/record-fixture` makes a fixture.

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde::Deserialize;
use serde_json::{Value, json};
use simulator::{Network, Simulator};

use crate::support::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

/// A folder of `tests/fixtures`.
pub(crate) struct Fixture {
    folder: PathBuf,
    /// The `password` of every account, their `tokens`, and the `head` of the audit log.
    notes: Value,
}

/// A line of `answers.jsonl`.
#[derive(Deserialize)]
struct Recording {
    account: String,
    path: String,
    answer: Value,
}

impl Fixture {
    pub(crate) fn all() -> Vec<Self> {
        let paths = fs::read_dir(FIXTURES).unwrap().map(|entry| entry.unwrap().path());
        let fixtures = Vec::from_iter(paths.filter(|it| it.is_dir()).map(Self::at));
        assert!(!fixtures.is_empty());
        fixtures
    }

    fn at(folder: PathBuf) -> Self {
        let notes = fs::read(folder.join("notes.json")).unwrap();
        Self { folder, notes: serde_json::from_slice(&notes).unwrap() }
    }

    /// An installation with copies of the release's database and key, and its network.
    pub(crate) async fn install(&self, engine: Engine) -> (Installation, Simulator) {
        let any_port = "127.0.0.1:0".parse().unwrap();
        let network = Simulator::start(any_port, Network::sample()).await.unwrap();
        let proxy = format!("sip:{};transport=tcp", network.local_addr());
        let installation = Installation::on(engine, &proxy, "");
        let copy = |file| fs::copy(self.folder.join(file), installation.path(file)).unwrap();
        copy("dispatch.key");
        if engine == Engine::Sqlite {
            copy("dispatch.db");
        } else {
            let dump = fs::read_to_string(self.folder.join("postgres.sql")).unwrap();
            Database::of(&installation).await.run(&dump).await;
        }
        (installation, network)
    }

    fn recordings(&self) -> Vec<Recording> {
        let lines = fs::read_to_string(self.folder.join("answers.jsonl")).unwrap();
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Serves the installation, which must hold this fixture's data, and adds a request to it.
    pub(crate) async fn check(&self, installation: &Installation) {
        let verify = format!("audit verify --head {}", self.notes["head"].as_str().unwrap());
        installation.run(&verify).await;
        let mut serving = installation.serve().await;
        let client = |account: &str| {
            Client::with_token(&serving.url, self.notes["tokens"][account].as_str().unwrap())
        };
        // The simulator asks for each desk's SIP password and access token.
        for desk in ["desk1", "desk2"] {
            client(desk).await_registration("registered").await;
        }

        for Recording { account, path, answer } in self.recordings() {
            let today = client(&account).get(&path).await.expect(200);
            assert_holds(&today, &answer, &format!("{}: {path} ", self.folder.display()));
        }

        let sign_in = json!({"name": "desk1", "password": self.notes["password"]});
        Client::new(&serving.url).post("/session", &sign_in).await.expect(200);
        let (desk, call) = (client("desk1"), group_call("ladder2", "fire-ops"));
        let used_key = desk.with_header("idempotency-key", "incident-4711");
        assert_eq!(used_key.post("/requests", &call).await.expect(422)["field"], "Idempotency-Key");
        assert_eq!(desk.send_and_wait(&call).await["state"], "succeeded");
        serving.stop().await;
        installation.run(&verify).await;
    }
}

#[tokio::test]
async fn every_release_s_database_is_whole_after_an_upgrade() {
    for fixture in Fixture::all() {
        for engine in [Engine::Sqlite, Engine::Postgres] {
            let (installation, _network) = fixture.install(engine).await;
            fixture.check(&installation).await;
        }
    }
}

#[tokio::test]
async fn each_account_of_the_first_release_can_do_what_it_could_as_a_person_with_a_desk_of_their_own()
 {
    let fixture = Fixture::at(Path::new(FIXTURES).join("0.1.0"));
    let (installation, _network) = fixture.install(Engine::Sqlite).await;
    let serving = installation.serve().await;
    let client = |name: &str| {
        Client::with_token(&serving.url, fixture.notes["tokens"][name].as_str().unwrap())
    };
    let released = fixture.recordings().into_iter().find(|it| it.path == "/accounts").unwrap();
    for account in released.answer["items"].as_array().unwrap() {
        let (name, role) = (account["name"].as_str().unwrap(), &account["role"]);
        let (client, desk) = (client(name), account["sip_uri"].is_string().then_some(name));
        let sign_in = json!({"name": name, "password": fixture.notes["password"]});
        let me = Client::new(&serving.url).post("/session", &sign_in).await.expect(200);
        assert_eq!(
            pick(&me, "role rights desk desks agency"),
            json!([role, account["rights"], desk, [], null])
        );
        for (path, roles) in [
            ("/accounts", "admin"),
            ("/directory/documents", "admin"),
            ("/audit", "admin supervisor"),
            ("/board", "dispatcher supervisor"),
        ] {
            let status = if roles.contains(role.as_str().unwrap()) { 200 } else { 403 };
            client.get(path).await.expect(status);
        }
        let call = group_call("ladder2", "fire-ops");
        if desk.is_none() {
            client.post("/requests", &call).await.expect(403);
            continue;
        }
        client.await_registration("registered").await;
        let request = client.send_and_wait(&call).await;
        assert_eq!(pick(&request, "dispatcher operator state"), json!([name, name, "succeeded"]));
        assert!(client.items("/requests").await.iter().all(|it| it["dispatcher"] == name));
        let silent =
            with(private_call("engine7", "medic4"), json!({"notify": false, "note": "No answer."}));
        let may = account["rights"].as_array().unwrap().contains(&json!("silent"));
        client.post("/requests", &silent).await.expect(if may { 202 } else { 403 });
        let _console = Console::open(&client).await;
        assert_eq!(pick(&client.items("/shifts").await[0], "desk operator"), json!([name, name]));
    }
}

/// Equal, but for fields that a later version has added.
fn assert_holds(today: &Value, recorded: &Value, place: &str) {
    match (today, recorded) {
        (Value::Object(today), Value::Object(recorded)) => {
            for (name, recorded) in recorded {
                let place = format!("{place}.{name}");
                let today = today.get(name).unwrap_or_else(|| panic!("{place} is gone"));
                assert_holds(today, recorded, &place);
            }
        }
        (Value::Array(today), Value::Array(recorded)) if today.len() == recorded.len() => {
            for (index, (today, recorded)) in today.iter().zip(recorded).enumerate() {
                assert_holds(today, recorded, &format!("{place}[{index}]"));
            }
        }
        _ => assert_eq!(today, recorded, "{place}"),
    }
}
