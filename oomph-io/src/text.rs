//! From bytes to text.

use std::borrow::Cow;

/// The text of some bytes, in the encoding that their byte-order mark gives, or else that `chardetng` finds.
pub fn text_of(bytes: &[u8]) -> Cow<'_, str> {
    let mut detector = chardetng::EncodingDetector::new();
    // Lines of ASCII tell it nothing, and are most of a large mesh.
    for line in bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()) {
        detector.feed(line, false);
    }
    detector.feed(b"\n", true);
    detector.guess(None, true).decode(bytes).0
}

/// The bytes of a file that may be binary. One with a byte-order mark is text, and becomes UTF-8.
pub(crate) fn unmarked(content: Vec<u8>) -> Vec<u8> {
    match encoding_rs::Encoding::for_bom(&content) {
        Some((encoding, _)) => encoding.decode(&content).0.into_owned().into_bytes(),
        None => content,
    }
}
