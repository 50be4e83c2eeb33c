use mcptt::{
    Envelope,
    multipart::{self, MAX_DEPTH, MAX_PARTS, MultipartError},
};

/// Each part as `type: content`.
fn read(boundary: &str, body: &str) -> Result<Vec<String>, MultipartError> {
    let Envelope { parts, fault, .. } =
        Envelope::open(&format!("multipart/mixed; boundary={boundary}"), body.as_bytes());
    let show = |part: &multipart::Part| {
        format!("{}: {}", part.media_type().essence(), String::from_utf8_lossy(&part.bytes))
    };
    fault.map_or(Ok(parts.iter().map(show).collect()), Err)
}

#[test]
fn preamble_padding_and_epilogue_are_left_out() {
    let body = "preamble\r\n--a b \t\r\nContent-Type: a/b\r\n\r\none\r\n\r\n--a b--\r\n--a b\r\n\r\nepilogue";
    assert_eq!(read("\"a b\"", body).unwrap(), ["a/b: one\r\n"]);
}

#[test]
fn only_a_whole_line_is_a_delimiter() {
    let body = "--b\r\n\r\nx --b\r\n--bb\r\n--b--x\r\n--b--";
    assert_eq!(read("b", body).unwrap(), ["text/plain: x --b\r\n--bb\r\n--b--x"]);
}

#[test]
fn bare_line_feeds_folded_headers_and_a_missing_end_are_tolerated() {
    let body = "--b\ncontent-TYPE :\n\ta/b;\n x=1\n\none\n--b\nc: c/d\n\ntwo";
    assert_eq!(read("b", body).unwrap(), ["a/b: one", "c/d: two"]);
}

#[test]
fn nested_parts_come_out_in_order() {
    let body = "--o\nContent-Type: multipart/related;\n boundary=i\n\n--i\n\n1\n--i\n\n2\n--i--\n--o\n\n3\n--o--";
    assert_eq!(read("o", body).unwrap(), ["text/plain: 1", "text/plain: 2", "text/plain: 3"]);
}

#[test]
fn a_wrong_boundary_is_an_error() {
    assert_eq!(read("b", "--c\r\n\r\nx\r\n--c--"), Err(MultipartError::NoParts));
    assert_eq!(read("\"\"", "--\r\n\r\nx\r\n----"), Err(MultipartError::NoBoundary));
}

#[test]
fn the_number_of_parts_and_their_depth_are_bounded() {
    let flat = |count| read("b", &"--b\n\nx\n".repeat(count));
    assert_eq!(flat(MAX_PARTS).unwrap().len(), MAX_PARTS);
    assert_eq!(flat(MAX_PARTS + 1), Err(MultipartError::TooManyParts));

    let nested = |depth: usize| {
        let level = |n| format!("--{n}\nContent-Type: multipart/mixed;boundary={}\n\n", n + 1);
        read("1", &format!("{}--{depth}\n\nx", (1..depth).map(level).collect::<String>()))
    };
    assert_eq!(nested(MAX_DEPTH).unwrap(), ["text/plain: x"]);
    assert_eq!(nested(MAX_DEPTH + 1), Err(MultipartError::TooDeep));
}

#[test]
fn a_body_is_sealed_again_with_the_bytes_and_headers_of_its_parts() {
    let body =
        b"--mcptt\r\nContent-Type: a/b\r\nContent-ID: <1@x>\r\nX-Kept: yes\r\n\r\n\xff\0 \n\r\n\
        --mcptt\r\nContent-Type: c/d\r\n\r\n\r\n--mcptt--\r\n";
    assert_eq!(Envelope::open("multipart/mixed;boundary=mcptt", body).seal().bytes, body);
}
