//! Voice for MCPTT calls: SDP, RTP, AMR-WB and floor control.
