//! The bytes of a restart file.
//!
//! Version 1 is a [`State`], version 2 adds [`Shortcuts`] after it, and version 3 adds [`Adaptivity`]. A change to any
//! of them needs a new version, and a reader for these.

use std::borrow::Cow;
use std::path::Path;

use oomph_mesh::unstable::{Outlast, replace_file};
use serde::{Deserialize, Serialize};

use crate::error::RestartFault;

const MAGIC: &[u8; 8] = b"OOMPHRST";
const VERSION: u32 = 3;
/// The magic, the version and the file's length.
const HEADER: usize = 20;

#[derive(Serialize, Deserialize)]
pub(super) struct State {
    pub time: f64,
    pub steps: Vec<f64>,
    pub step_count: u64,
    pub steppers: Vec<String>,
    pub next_step: Option<f64>,
    /// Empty since version 3.
    pub scales: Vec<f64>,
    pub meshes: Vec<MeshState>,
    pub loose: Values,
    pub user: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct MeshState {
    pub traits: Vec<(String, String)>,
    pub signature: [f64; 3],
    /// The level of each leaf, depth first, which determines the trees.
    pub leaves: Vec<u8>,
    pub values: Values,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Values {
    pub levels: Vec<Vec<f64>>,
    pub pinned: Vec<bool>,
    pub steppers: Vec<u8>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Shortcuts<'a> {
    pub jacobian: Option<KeptJacobian<'a>>,
    /// The number of a step, and the backward differences there of the misses of predictions.
    pub trend: Option<(u64, Cow<'a, [Vec<f64>]>)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct KeptJacobian<'a> {
    pub pattern: u128,
    pub entries: Cow<'a, [f64]>,
    pub is_definite: bool,
    pub solves: u64,
    pub substitutions: u64,
}

/// What adaptive steps and meshes remember.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Adaptivity {
    pub origin: Option<f64>,
    pub ranges: Vec<[f64; 2]>,
    pub floors: Vec<f64>,
    pub peaks: Vec<f64>,
    /// For each leaf of each mesh, the level below which it is not merged.
    pub least_levels: Vec<Vec<u8>>,
}

/// All that a file holds.
pub(super) struct Content<'a> {
    pub state: State,
    pub shortcuts: Shortcuts<'a>,
    /// None before version 3, in which the user's state is also in another encoding.
    pub adaptivity: Option<Adaptivity>,
}

/// Why a file is refused, before its path is known.
pub(super) type Refusal = (RestartFault, String);

pub(super) fn write(
    path: &Path,
    state: &State,
    shortcuts: Shortcuts,
    adaptivity: Adaptivity,
) -> Result<(), Refusal> {
    let encoded = postcard::to_extend(
        &(state, shortcuts, adaptivity),
        [&MAGIC[..], &VERSION.to_le_bytes(), &[0; 8]].concat(),
    );
    let mut bytes = encoded.map_err(|cause| (RestartFault::Access, cause.to_string()))?;
    let length = bytes.len() as u64 + 4;
    bytes[HEADER - 8..HEADER].copy_from_slice(&length.to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());

    replace_file(path, &bytes, Outlast::Machine)
        .map_err(|cause| (RestartFault::Access, format!("it cannot be written: {cause}")))
}

pub(super) fn read(path: &Path) -> Result<Content<'static>, Refusal> {
    let bytes = std::fs::read(path).map_err(|cause| {
        let is_missing = cause.kind() == std::io::ErrorKind::NotFound;
        (
            if is_missing { RestartFault::Missing } else { RestartFault::Access },
            format!("it cannot be read: {cause}"),
        )
    })?;
    let damaged = |reason: String| (RestartFault::Damaged, reason);
    if !bytes.iter().zip(MAGIC).all(|(found, wanted)| found == wanted) {
        return Err(damaged("it is not a restart file".into()));
    }
    let Some((body, checksum)) = bytes.split_last_chunk::<4>().filter(|(body, _)| body.len() >= HEADER)
    else {
        return Err(damaged(format!("it is truncated, at {} bytes", bytes.len())));
    };
    let number = |bytes: &[u8]| bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte));
    let (version, length) = (number(&body[8..12]), number(&body[12..HEADER]));
    if version > VERSION.into() {
        return Err((
            RestartFault::Newer,
            format!(
                "it has the newer version {version}, and this program reads up to {VERSION}; update the program"
            ),
        ));
    }
    if length > bytes.len() as u64 {
        return Err(damaged(format!("it is truncated, at {} of {length} bytes", bytes.len())));
    }
    if crc32fast::hash(body) != u32::from_le_bytes(*checksum) || version == 0 {
        return Err(damaged("its checksum does not match, so it has been altered or damaged".into()));
    }
    let content = &body[HEADER..];
    let read = match version {
        1 => postcard::from_bytes(content).map(|state| Content {
            state,
            shortcuts: Shortcuts::default(),
            adaptivity: None,
        }),
        2 => postcard::from_bytes(content).map(|(state, shortcuts)| Content {
            state,
            shortcuts,
            adaptivity: None,
        }),
        _ => postcard::from_bytes(content).map(|(state, shortcuts, adaptivity)| Content {
            state,
            shortcuts,
            adaptivity: Some(adaptivity),
        }),
    };
    read.map_err(|cause| damaged(format!("its content is damaged: {cause}")))
}
