//! `segdump`: shows what is in a store or in one of its files.

#[path = "../siltstone/failure.rs"]
mod failure;
#[path = "../siltstone/key.rs"]
mod key;

use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use failure::{Code, Failure, Result};
use siltstone::inspect::terminal;
use siltstone::{Access, Error, Key, Store, inspect};

/// Shows what is in a Siltstone store or in one of its files, and where any damage lies.
///
/// Without the key it shows what is public, and still tests every checksum.
#[derive(Parser)]
#[command(name = "segdump", version)]
struct Arguments {
    /// A store's folder or s3://bucket/prefix, or one file in it
    #[arg(value_name = "FILE|STORE")]
    path: PathBuf,
    /// The store's key, as 32 raw bytes or 64 hex digits. A passphrase comes from
    /// SILTSTONE_PASSPHRASE or a prompt
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
    #[command(flatten)]
    request: inspect::Request,
}

fn main() -> ExitCode {
    failure::finish("segdump", run(Arguments::parse()))
}

fn run(Arguments { path, key_file, request }: Arguments) -> Result<()> {
    let (folder, file) = locate(&path)?;
    // Buffered, because a file that is being debugged may well be changed or cut meanwhile.
    let directory = Store::options().buffered(true).directory(folder)?;
    let key = match key::given(key_file.as_deref())? {
        None if key::can_prompt() && inspect::takes_passphrase(directory.clone()) => {
            let typed = key::prompt("Passphrase (none shows only what is public): ")?;
            (!typed.is_empty()).then(|| Key::passphrase(&*typed))
        }
        given => given,
    };
    let mut out = BufWriter::new(io::stdout().lock());
    let damage = match inspect::run(directory, file, request, key.as_ref(), &mut out) {
        Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe => {
            return Err(source.into());
        }
        outcome => outcome?,
    };
    match damage.len() {
        0 => Ok(()),
        1 => Err(Failure::new(Code::Damaged, "found damage in 1 place")),
        places => Err(Failure::new(Code::Damaged, format!("found damage in {places} places"))),
    }
}

/// The folder, and the file's name if `path` is not the folder itself.
fn locate(path: &Path) -> Result<(&Path, Option<&str>)> {
    if let Some(url) = path.to_str().filter(|path| path.starts_with("s3://")) {
        // A bucket has no folders, so whatever is not an object is taken for a prefix.
        let split =
            url.rsplit_once('/').filter(|(store, name)| *store != "s3:/" && !name.is_empty());
        let Some((store, name)) = split else { return Ok((path, None)) };
        let is_file = Store::options().directory(store)?.open(name, Access::Growing).is_ok();
        return Ok(if is_file { (Path::new(store), Some(name)) } else { (path, None) });
    }
    let shown = path.display();
    let metadata =
        path.metadata().map_err(|error| Failure::new(Code::Other, format!("{shown}: {error}")))?;
    if metadata.is_dir() {
        return Ok((path, None));
    }
    let name = match path.file_name().and_then(|name| name.to_str()) {
        Some(name) if metadata.is_file() => name,
        _ => return Err(Failure::usage(format!("{shown} is not a store's file"))),
    };
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    Ok((folder.unwrap_or(Path::new(".")), Some(name)))
}
