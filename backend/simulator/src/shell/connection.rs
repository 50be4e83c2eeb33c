//! One TCP connection: frames in, bytes out.

use std::{io, time::Duration};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{
        TcpStream,
        tcp::{ReadHalf, WriteHalf},
    },
    sync::mpsc,
    time::timeout,
};

use crate::{
    Flow,
    sip::{Frame, Framer},
};

/// A peer that reads nothing for this long has gone.
const WRITE_TIMEOUT: Duration = Duration::from_secs(32);

pub(super) enum Report {
    Frame(Frame),
    Closed,
}

/// Runs until the peer closes or loses the framing, or the sender of `outbound` is dropped.
pub(super) async fn serve(
    flow: Flow,
    mut stream: TcpStream,
    outbound: mpsc::Receiver<Vec<u8>>,
    reporter: mpsc::Sender<(Flow, Report)>,
) {
    let (reader, writer) = stream.split();
    let reading = async {
        let result = read(flow, reader, &reporter).await;
        // The driver answers what came before this, then drops the sender, which ends the writing.
        _ = reporter.send((flow, Report::Closed)).await;
        if let Err(cause) = result {
            tracing::debug!(peer = %flow.peer, %cause, "stopped reading a connection");
        }
        std::future::pending().await
    };
    let result: io::Result<()> = tokio::select! {
        result = reading => result,
        result = write(writer, outbound) => result,
    };
    if let Err(cause) = result {
        tracing::debug!(peer = %flow.peer, %cause, "could not write to a connection");
        _ = reporter.send((flow, Report::Closed)).await;
    }
}

async fn read(
    flow: Flow,
    mut reader: ReadHalf<'_>,
    reporter: &mpsc::Sender<(Flow, Report)>,
) -> io::Result<()> {
    let mut framer = Framer::default();
    let mut buffer = vec![0; 8192];
    loop {
        match reader.read(&mut buffer).await? {
            0 => return Ok(()),
            length => framer.push(&buffer[..length]),
        }
        while let Some(frame) = framer.pop().map_err(io::Error::other)? {
            let sent = reporter.send((flow, Report::Frame(frame))).await;
            sent.map_err(|_| io::ErrorKind::BrokenPipe)?;
        }
    }
}

async fn write(mut writer: WriteHalf<'_>, mut outbound: mpsc::Receiver<Vec<u8>>) -> io::Result<()> {
    while let Some(bytes) = outbound.recv().await {
        timeout(WRITE_TIMEOUT, writer.write_all(&bytes)).await??;
    }
    Ok(())
}
