//! Finds a call its three ports: RTP on an even one, RTCP on the next, and floor control.

use std::{
    io,
    net::{IpAddr, UdpSocket},
    ops::RangeInclusive,
    sync::atomic::{AtomicUsize, Ordering},
};

use super::socket::Socket;
use crate::{Channel, Error};

pub(super) struct Allocator {
    ip: IpAddr,
    /// The RTP ports of the range. Empty when the system chooses.
    rtp_ports: Vec<u16>,
    /// Ports are used in turn, so that a call does not get the last one's late packets.
    turn: AtomicUsize,
}

pub(super) struct Sockets {
    pub(super) rtp: Socket,
    rtcp: Socket,
    floor: Socket,
    pub(super) audio_port: u16,
    pub(super) floor_port: u16,
}

const PORTS_PER_CALL: usize = 4;
const TRIES_ON_SYSTEM_PORTS: usize = 64;

impl Allocator {
    pub(super) fn new(ip: IpAddr, range: RangeInclusive<u16>) -> Result<Self, Error> {
        let (first, last) = range.into_inner();
        let even = (first.max(1)..last.saturating_sub(1)).skip_while(|port| port % 2 == 1);
        let rtp_ports: Vec<_> = even.step_by(PORTS_PER_CALL).collect();
        if rtp_ports.is_empty() && (first, last) != (0, 0) {
            return Err(Error::RangeTooSmall(first, last));
        }
        // A wrong address is reported at start-up, not with the first call.
        UdpSocket::bind((ip, 0)).map_err(|error| Error::Bind(ip, error))?;
        Ok(Self { ip, rtp_ports, turn: AtomicUsize::new(0) })
    }

    pub(super) fn allocate(&self) -> Result<Sockets, Error> {
        let tries = match self.rtp_ports.len() {
            0 => TRIES_ON_SYSTEM_PORTS,
            calls => calls,
        };
        let start = self.turn.load(Ordering::Relaxed);
        for turn in (start..start + tries).map(|turn| turn % tries) {
            match self.bind_all(self.rtp_ports.get(turn).copied()) {
                Ok(sockets) => {
                    self.turn.store(turn + 1, Ordering::Relaxed);
                    return Ok(sockets);
                }
                Err(error) if error.kind() == io::ErrorKind::AddrInUse => {}
                Err(error) => return Err(Error::Bind(self.ip, error)),
            }
        }
        Err(Error::NoFreePorts)
    }

    fn bind_all(&self, rtp_port: Option<u16>) -> io::Result<Sockets> {
        let (first, port) = self.bind(rtp_port.unwrap_or(0))?;
        // The system's choice may be odd, and is then the RTCP port of its pair.
        let (second, _) = self.bind(port ^ 1)?;
        let (rtp, rtcp) = if port % 2 == 0 { (first, second) } else { (second, first) };
        let (floor, floor_port) = self.bind(rtp_port.map_or(0, |port| port + 2))?;
        Ok(Sockets { rtp, rtcp, floor, audio_port: port & !1, floor_port })
    }

    fn bind(&self, port: u16) -> io::Result<(Socket, u16)> {
        let socket = Socket::bind((self.ip, port).into())?;
        let port = socket.address.port();
        Ok((socket, port))
    }
}

impl Sockets {
    pub(super) fn get(&self, channel: Channel) -> &Socket {
        match channel {
            Channel::Rtp => &self.rtp,
            Channel::Rtcp => &self.rtcp,
            Channel::Floor => &self.floor,
        }
    }
}
