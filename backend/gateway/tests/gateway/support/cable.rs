//! The network between one node and PostgreSQL, with the ways in which it can fail.

use tokio::{
    io::{self, AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream, UnixStream},
    sync::watch,
    task::JoinSet,
};
use tokio_util::task::AbortOnDropHandle;

use super::postgres;

pub(crate) struct Cable {
    pub(crate) port: u16,
    state: watch::Sender<Fault>,
    _task: AbortOnDropHandle<()>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    None,
    /// Nothing passes, and neither end is told.
    Silence,
    /// Every connection closes, as when the server restarts.
    Closed,
    /// A transaction that holds this text commits, and its connection breaks before the answer.
    LostCommit(&'static str),
}

impl Cable {
    pub(crate) async fn lay() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (port, state) =
            (listener.local_addr().unwrap().port(), watch::Sender::new(Fault::None));
        let faults = state.clone();
        let task = tokio::spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((node, _)) = listener.accept().await {
                connections.spawn(carry(node, faults.clone()));
            }
        });
        Self { port, state, _task: AbortOnDropHandle::new(task) }
    }

    pub(crate) fn suffer(&self, fault: Fault) {
        self.state.send_replace(fault);
    }
}

async fn carry(mut node: TcpStream, faults: watch::Sender<Fault>) -> io::Result<()> {
    node.set_nodelay(true)?;
    let mut server = UnixStream::connect(postgres::socket()).await?;
    let (mut state, mut is_marked) = (faults.subscribe(), false);
    let (mut asked, mut answered) = (vec![0; 65_536], vec![0; 65_536]);
    loop {
        let fault = *state.borrow_and_update();
        if fault == Fault::Closed {
            return Ok(());
        }
        tokio::select! {
            biased;
            _ = state.changed() => {}
            length = node.read(&mut asked), if fault != Fault::Silence => {
                let asked = &asked[..length?];
                server.write_all(asked).await?;
                let holds = |text: &str| asked.windows(text.len()).any(|it| it == text.as_bytes());
                is_marked |= matches!(fault, Fault::LostCommit(mark) if holds(mark));
                if is_marked && holds("COMMIT\0") {
                    faults.send_replace(Fault::None);
                    return server.read(&mut answered).await.map(drop);
                }
                if asked.is_empty() {
                    return Ok(());
                }
            }
            length = server.read(&mut answered), if fault != Fault::Silence => match length? {
                0 => return Ok(()),
                length => node.write_all(&answered[..length]).await?,
            },
        }
    }
}
