//! A UDP socket that wakes its reader only while it is watched.
//!
//! A wake costs several times as much as a packet does. While voice flows the call is woken at each
//! beat anyway, along with every other call, so its RTP socket is read then and is not watched.

use std::{
    future, io, mem,
    net::{SocketAddr, UdpSocket},
};

use socket2::SockRef;

/// A socket that never blocks.
pub(super) struct Socket {
    pub(super) address: SocketAddr,
    state: State,
}

enum State {
    Watched(tokio::net::UdpSocket),
    Unwatched(UdpSocket),
    /// The system refused to change between the two, which closed the socket.
    Closed,
}

impl Socket {
    /// Binds a socket, which the present runtime watches.
    pub(super) fn bind(address: SocketAddr) -> io::Result<Self> {
        let socket = UdpSocket::bind(address)?;
        socket.set_nonblocking(true)?;
        Ok(Self { address: socket.local_addr()?, state: State::Watched(socket.try_into()?) })
    }

    pub(super) fn is_watched(&self) -> bool {
        matches!(self.state, State::Watched(_))
    }

    pub(super) fn set_watched(&mut self, is_watched: bool) -> io::Result<()> {
        self.state = match mem::replace(&mut self.state, State::Closed) {
            State::Watched(socket) if !is_watched => State::Unwatched(socket.into_std()?),
            State::Unwatched(socket) if is_watched => State::Watched(socket.try_into()?),
            unchanged => unchanged,
        };
        Ok(())
    }

    /// Waits until a watched socket may have a datagram.
    pub(super) async fn readable(&self) {
        match &self.state {
            State::Watched(socket) => drop(socket.readable().await),
            _ => future::pending().await,
        }
    }

    /// Reads a datagram, if one is waiting.
    pub(super) fn receive(&self, buffer: &mut [u8]) -> Option<(usize, SocketAddr)> {
        match &self.state {
            State::Watched(socket) => socket.try_recv_from(buffer).ok(),
            State::Unwatched(socket) => socket.recv_from(buffer).ok(),
            State::Closed => None,
        }
    }

    /// Sends a datagram now or never.
    pub(super) fn send_to(&self, datagram: &[u8], to: SocketAddr) -> io::Result<usize> {
        match &self.state {
            // Tokio's own send would refuse until it has seen that the socket is writable.
            State::Watched(socket) => SockRef::from(socket).send_to(datagram, &to.into()),
            State::Unwatched(socket) => socket.send_to(datagram, to),
            State::Closed => Err(io::ErrorKind::NotConnected.into()),
        }
    }
}
