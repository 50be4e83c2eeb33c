//! The limits on what the user agent reads, holds and sends, and what happens past each.

/// A larger datagram cannot exist. A request of ours that does not fit in one is not sent.
pub const MOST_DATAGRAM_BYTES: usize = 64 * 1024;
/// The start line and headers of a message on a connection. More closes the connection.
pub const MOST_HEAD_BYTES: usize = 1 << 20;
/// The body of a message on a connection. A longer body is skipped: a request gets 413, and a
/// response counts without its body.
pub const MOST_BODY_BYTES: usize = 1 << 20;
/// The body of a NOTIFY, which may list every member of a group. A longer one gets 413, and its
/// subscription is made anew after some minutes.
pub const MOST_NOTIFY_BODY_BYTES: usize = 8 << 20;
/// The longest body that is skipped. A greater length is taken for a mistake that would swallow
/// all later messages, so it closes the connection.
pub const MOST_SKIPPED_BYTES: usize = 128 << 20;
/// Header lines in a message. More drops a datagram, and on a connection a request gets 513.
pub const MOST_HEADERS: usize = 256;
/// One header, with its continuation lines. More has the same effect as too many headers.
pub const MOST_HEADER_BYTES: usize = 8 * 1024;
/// Continuation lines of one header. More have the same effect as too many headers.
pub const MOST_FOLDED_LINES: usize = 16;

/// Connections that peers have opened to us. More are closed at once.
pub const MOST_INBOUND_CONNECTIONS: u32 = 256;
/// Messages waiting to be written to one connection. More are not sent.
pub const MOST_QUEUED_MESSAGES: usize = 16_384;
/// Requests that the application has yet to take. Past that, a connection is not read until there
/// is room, and a datagram is answered 503.
pub const MOST_WAITING_REQUESTS: usize = 16_384;
/// Transactions in each direction. More are answered 503, or not sent. Over UDP an answered
/// request is remembered for 64 × T1, so by default this allows 8,192 incoming a second.
pub const MOST_TRANSACTIONS: usize = 1 << 18;
/// Subscriptions and calls. More subscriptions keep retrying, and more calls fail.
pub const MOST_DIALOGS: usize = 1 << 16;
/// Requests that one dialog has yet to read. More get 481: a subscription is made anew, and a
/// session ends.
pub const MOST_UNREAD_NOTIFICATIONS: usize = 1024;

/// Events that the application has yet to take from a session. From half of this an INFO is
/// refused, and more end the session.
pub const MOST_UNREAD_SESSION_EVENTS: usize = 64;
/// Forks whose answers to one INVITE are acknowledged. The rest give up by themselves.
pub const MOST_FORKS: usize = 16;
/// How long a call rings, in either direction. A proxy allows little more (RFC 3261 16.6, timer C).
pub const LONGEST_RINGING: std::time::Duration = std::time::Duration::from_secs(180);
/// Retransmissions and provisional responses of one transaction that a tap is shown. It is always
/// shown the request and the final response.
pub const MOST_TAPPED_REPEATS: usize = 16;

/// UDP has no flow control, and a burst overruns the proxy's socket. So only this many requests
/// are both unanswered and younger than [`UDP_BURST_GAP`]. More wait their turn.
pub const UDP_BURST: usize = 32;
/// With [`UDP_BURST`], at least 5,000 requests a second leave, however slow the answers are.
pub const UDP_BURST_GAP: std::time::Duration = std::time::Duration::from_millis(5);

/// Addresses that DNS gives for one proxy. The rest are not tried.
pub const MOST_ADDRESSES_OF_A_PROXY: usize = 16;
/// Realms that may challenge one request. One more ends it with that challenge.
pub const MOST_REALMS: usize = 4;

pub(crate) fn of_parser(most_bytes: usize) -> sipx_sip::Limits {
    sipx_sip::Limits {
        max_message_bytes: most_bytes,
        max_body_bytes: most_bytes,
        max_headers: MOST_HEADERS,
        max_header_bytes: MOST_HEADER_BYTES,
        max_folding_lines: MOST_FOLDED_LINES,
    }
}
