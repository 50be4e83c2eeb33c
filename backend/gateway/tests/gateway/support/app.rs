//! A running gateway with an account for each role.

use std::fs;

use simulator::{Network, Simulator};
use tokio::sync::OnceCell;

use super::{Client, Engine, Installation, Peer, Serving};

const EVERY_RIGHT: &str = "remote-group-call,remote-private-call,view-affiliation,change-affiliation,\
    change-selected-group,call-back,cancel-call-back,cancel-alert,silent,emergency-call,end-emergency,override,\
    locate,ambient-listening,patch,alias,take-over-alias,first-to-answer,ad-hoc-call,transfer,forward,text";

static SEED: OnceCell<Seed> = OnceCell::const_new();

/// A SQLite database with the accounts of a [`TestApp`]. The first test that needs it makes it.
struct Seed {
    database: Vec<u8>,
    key: Vec<u8>,
    tokens: [String; 4],
}

pub(crate) struct TestApp {
    /// Has every right.
    pub(crate) desk1: Client,
    /// May only request group calls.
    pub(crate) desk2: Client,
    pub(crate) supervisor: Client,
    pub(crate) admin: Client,
    pub(crate) serving: Serving,
    pub(crate) installation: Installation,
}

impl TestApp {
    pub(crate) async fn simulated(settings: &str) -> (Self, Simulator) {
        Self::on_network(Network::sample(), settings).await
    }

    pub(crate) async fn on_network(network: Network, settings: &str) -> (Self, Simulator) {
        let (installation, simulator) = Installation::on_network(network, settings).await;
        (Self::on(installation).await, simulator)
    }

    pub(crate) async fn scripted(settings: &str) -> (Self, Peer) {
        let peer = Peer::start().await;
        (Self::start(&peer.uri(), settings).await, peer)
    }

    /// Returns when both desks are registered.
    pub(crate) async fn start(proxy: &str, settings: &str) -> Self {
        Self::on(Installation::new(proxy, settings)).await
    }

    pub(crate) async fn on(installation: Installation) -> Self {
        let tokens = Self::add_accounts(&installation).await;
        let serving = installation.serve().await;
        Self::around(installation, serving, tokens).await
    }

    /// Gives an installation that has no database yet a copy of the seed, and returns its tokens.
    pub(crate) async fn add_accounts(installation: &Installation) -> [String; 4] {
        let seed = SEED.get_or_init(Seed::make).await;
        installation.restore(&seed.database, &seed.key).await;
        seed.tokens.clone()
    }

    /// Makes the same accounts with commands, which run at once, and returns their tokens.
    pub(crate) async fn add_accounts_by_command(installation: &Installation) -> [String; 4] {
        tokio::join!(
            installation.add_desk("desk1", EVERY_RIGHT),
            installation.add_desk("desk2", "remote-group-call"),
            installation.add_account("supervisor", "--role supervisor"),
            installation.add_account("admin", "--role admin"),
        )
        .into()
    }

    pub(crate) async fn around(
        installation: Installation,
        serving: Serving,
        tokens: [String; 4],
    ) -> Self {
        let [desk1, desk2, supervisor, admin] =
            tokens.map(|token| Client::with_token(&serving.url, &token));
        let app = Self { desk1, desk2, supervisor, admin, serving, installation };
        app.await_desks().await;
        app
    }

    /// After [`Serving::kill`] or [`Serving::stop`].
    pub(crate) async fn start_again(&mut self) {
        self.turn_to(self.installation.serve().await).await;
    }

    pub(crate) async fn turn_to(&mut self, serving: Serving) {
        self.serving = serving;
        for client in [&mut self.desk1, &mut self.desk2, &mut self.supervisor, &mut self.admin] {
            client.url.clone_from(&self.serving.url);
        }
        self.await_desks().await;
    }

    pub(crate) fn stranger(&self) -> Client {
        Client::new(&self.serving.url)
    }

    async fn await_desks(&self) {
        self.desk1.await_registration("registered").await;
        self.desk2.await_registration("registered").await;
    }
}

impl Seed {
    async fn make() -> Self {
        let installation = Installation::on(Engine::Sqlite, "sip:127.0.0.1", "");
        let tokens = TestApp::add_accounts_by_command(&installation).await;
        // Unlike the database's own file, a backup is whole without a write-ahead log beside it.
        installation.run(&format!("backup {}", installation.path("seed.db").display())).await;
        let read = |file| fs::read(installation.path(file)).unwrap();
        Self { database: read("seed.db"), key: read("dispatch.key"), tokens }
    }
}
