//! Writing files so that all of them appear complete, or none does.
//!
//! A [`Draft`] is written to a file without a name, which the system removes however the process
//! ends. Only [`publish`] makes named temporaries, and it renames or removes them before it returns.

use std::collections::HashSet;
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once, PoisonError};

use tempfile::{SpooledTempFile, TempPath};

use crate::support::error::{Error, ErrorKind, Result};

/// Locked while named temporary files exist, so that an interrupt waits until they are gone.
static RENAMING: Mutex<()> = Mutex::new(());

const BUFFER_BYTES: usize = 1 << 16;
/// A draft for a stream stays in memory up to this size.
const SPOOL_BYTES: usize = 1 << 24;
/// The most symbolic links followed, as on Linux.
const MAX_LINKS: usize = 40;

/// Where a draft goes.
enum Destination {
    StandardOutput,
    /// A device, pipe or open descriptor, which a rename would destroy.
    Stream,
    /// A regular file, present or not, with symbolic links followed.
    File(PathBuf),
}

impl Destination {
    fn of(path: &Path) -> io::Result<Self> {
        if is_standard_output(path) {
            return Ok(Self::StandardOutput);
        }
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(io::Error::other("it is a folder"));
        }
        match fs::metadata(path) {
            Ok(found) if !found.is_file() => return Ok(Self::Stream),
            Err(cause) if cause.kind() == io::ErrorKind::InvalidFilename => return Err(cause),
            Ok(_) | Err(_) => {}
        }
        let mut file = path.to_owned();
        for _ in 0..MAX_LINKS {
            if file.starts_with("/proc") || file.starts_with("/dev/fd") {
                return Ok(Self::Stream);
            }
            if let Ok(target) = fs::read_link(&file) {
                file = folder_of(&file).join(target);
                continue;
            }
            if file.exists() {
                // A rename would get round the file's write protection.
                OpenOptions::new().write(true).open(&file)?;
            } else if !folder_of(&file).is_dir() {
                let folder = folder_of(&file).display();
                return Err(io::Error::other(format!("there is no folder {folder}")));
            }
            return Ok(Self::File(file));
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }
}

/// The whole content of an output that is not yet in place.
pub(crate) struct Draft {
    path: PathBuf,
    destination: Destination,
    content: SpooledTempFile,
}

impl Draft {
    /// Stores what `fill` writes, as the content for `path`. The path `-` means standard output.
    pub fn new(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Self> {
        let destination = Destination::of(path).map_err(|cause| failure(path, &cause))?;
        let mut content = match &destination {
            Destination::File(file) => tempfile::spooled_tempfile_in(0, folder_of(file)),
            Destination::StandardOutput | Destination::Stream => {
                tempfile::spooled_tempfile(SPOOL_BYTES)
            }
        };
        let mut out = BufWriter::with_capacity(BUFFER_BYTES, &mut content);
        let filled = fill(&mut out).and_then(|()| Ok(out.flush()?));
        let name_path = |error: Error| {
            if error.kind() == ErrorKind::Io { failure(path, &error) } else { error }
        };
        filled.map_err(name_path)?;
        drop(out);
        content.rewind().map_err(|cause| failure(path, &cause))?;
        Ok(Self { path: path.to_owned(), destination, content })
    }

    /// Copies the content to standard output, a pipe or a device. A closed pipe is not an error.
    fn write_to_stream(mut self) -> Result<()> {
        let mut copy = |out: &mut dyn Write| io::copy(&mut self.content, out).and(out.flush());
        let written = match self.destination {
            Destination::StandardOutput => copy(&mut io::stdout().lock()),
            Destination::Stream | Destination::File(_) => {
                File::options().append(true).open(&self.path).and_then(|mut to| copy(&mut to))
            }
        };
        match written {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(failure(&self.path, &cause))
            }
            _ => Ok(()),
        }
    }
}

/// Drafts that are to be published together. They share one file without a name, so that there can be
/// more of them than a process may have open.
#[derive(Default)]
pub(crate) struct Bundle {
    /// The contents of `files`, one after the other.
    contents: Option<SpooledTempFile>,
    /// For each file: its name as given, where its links lead, and its length in bytes.
    files: Vec<(PathBuf, PathBuf, u64)>,
    streams: Vec<Draft>,
}

impl Bundle {
    pub fn add(&mut self, mut draft: Draft) -> Result<()> {
        let Destination::File(file) = draft.destination else {
            self.streams.push(draft);
            return Ok(());
        };
        let length = match &mut self.contents {
            Some(contents) => io::copy(&mut draft.content, contents),
            None => self.contents.insert(draft.content).seek(io::SeekFrom::End(0)),
        };
        let length = length.map_err(|cause| failure(&draft.path, &cause))?;
        self.files.push((draft.path, file, length));
        Ok(())
    }

    /// Puts every draft in place. If one cannot be stored, no file is changed.
    pub fn publish(self) -> Result<()> {
        self.streams.into_iter().try_for_each(Draft::write_to_stream)?;
        let Some(contents) = self.contents else { return Ok(()) };
        let mut contents = contents.into_file()?;
        contents.rewind()?;
        let _renaming = RENAMING.lock().unwrap_or_else(PoisonError::into_inner);
        let mut stored = Vec::new();
        for (path, file, length) in &self.files {
            let temporary = store_beside(file, (&mut contents).take(*length));
            stored.push((
                path.as_path(),
                file.as_path(),
                temporary.map_err(|it| failure(path, &it))?,
            ));
        }
        rename_all(stored)
    }
}

/// Renames each temporary to its file. If one rename fails, those before it are undone.
fn rename_all(stored: Vec<(&Path, &Path, TempPath)>) -> Result<()> {
    let (mut renamed, count) = (Vec::new(), stored.len());
    for (path, file, temporary) in stored {
        let needs_backup = renamed.len() + 1 < count && file.exists();
        let backup = needs_backup.then(|| back_up(file)).transpose();
        match backup.and_then(|backup| Ok(temporary.persist(file).map(|()| backup)?)) {
            Ok(backup) => renamed.push((file, backup)),
            Err(cause) => return Err(undo(renamed, failure(path, &cause))),
        }
    }
    Ok(())
}

/// A second name for a file, or a copy of it on a file system that has no hard links.
fn back_up(file: &Path) -> io::Result<TempPath> {
    let link = temporaries().make_in(folder_of(file), |path| fs::hard_link(file, path));
    link.map(|link| link.into_temp_path()).or_else(|_| store_beside(file, File::open(file)?))
}

/// Gives each file its old content again, or removes it if it is new. Returns `error`, which names any
/// file for which that failed.
fn undo(renamed: Vec<(&Path, Option<TempPath>)>, error: Error) -> Error {
    let restore = |(file, backup): (&Path, Option<TempPath>)| match backup {
        None => fs::remove_file(file).err().map(|_| format!("{} was written", file.display())),
        Some(backup) => backup.persist(file).err().map(|mut refusal| {
            refusal.path.disable_cleanup(true);
            format!("the old {} is now {}", file.display(), refusal.path.display())
        }),
    };
    let left: Vec<String> = renamed.into_iter().rev().filter_map(restore).collect();
    if left.is_empty() { error } else { error.with_help(left.join("; ")) }
}

/// Publishes these drafts as one [`Bundle`].
pub(crate) fn publish(drafts: Vec<Draft>) -> Result<()> {
    let mut bundle = Bundle::default();
    drafts.into_iter().try_for_each(|draft| bundle.add(draft))?;
    bundle.publish()
}

/// Writes one file, or standard output for `-`.
pub(crate) fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    publish(vec![Draft::new(path, fill)?])
}

/// Makes Ctrl-C and requests to terminate wait until [`publish`] has finished. This takes over the
/// process's signals, so only the command line may call it. A signal that is already handled or
/// ignored stays so.
pub(crate) fn defer_interrupts() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let _ = ctrlc::try_set_handler(|| {
            let _renaming = RENAMING.lock();
            std::process::exit(130);
        });
    });
}

/// Refuses outputs that cannot be written, that are one of `inputs`, or that are named twice. Call
/// it before computing anything, so that no work is wasted.
pub(crate) fn check_outputs(outputs: &[&Path], inputs: &[&Path]) -> Result<()> {
    let mut taken = HashSet::new();
    for &output in outputs {
        let name = output.display();
        let place = match Destination::of(output).map_err(|cause| failure(output, &cause))? {
            Destination::Stream if !output.is_file() => continue,
            Destination::Stream => {
                refuse_input(output, output, inputs)?;
                continue;
            }
            Destination::StandardOutput => PathBuf::new(),
            Destination::File(file) => {
                refuse_input(output, &file, inputs)?;
                fs::canonicalize(folder_of(&file))?.join(file.file_name().unwrap_or_default())
            }
        };
        if !taken.insert(place) {
            return Err(Error::input(format!("the output {name} is named twice")));
        }
    }
    Ok(())
}

/// Refuses an `output` whose `file` is one of the `inputs`.
fn refuse_input(output: &Path, file: &Path, inputs: &[&Path]) -> Result<()> {
    let Some(input) = inputs.iter().find(|input| is_input(file, input)) else { return Ok(()) };
    let (output, input) = (output.display(), input.display());
    Err(Error::input(format!("the output {output} is the input {input}"))
        .with_help("choose another name, so that the input is not lost"))
}

/// Whether `path` stands for standard output.
pub(crate) fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"].iter().any(|name| path == Path::new(name))
}

fn temporaries() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".ionweave-");
    builder
}

fn store_beside(file: &Path, mut content: impl Read) -> io::Result<TempPath> {
    // Created like any other file, so that the user's umask decides its permissions.
    let mut temporary = temporaries().make_in(folder_of(file), |path| File::create_new(path))?;
    if let Ok(replaced) = fs::metadata(file) {
        // Some file systems have no permissions to set.
        let _ = temporary.as_file().set_permissions(replaced.permissions());
    }
    io::copy(&mut content, temporary.as_file_mut())?;
    // A network file system may report a full disk only now.
    temporary.as_file().sync_data()?;
    Ok(temporary.into_temp_path())
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(unix)]
fn is_input(file: &Path, input: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path| fs::metadata(path).ok().map(|found| (found.dev(), found.ino()));
    let input = if input == Path::new("-") { Path::new("/dev/stdin") } else { input };
    identity(file).is_some_and(|file| Some(file) == identity(input))
}

#[cfg(not(unix))]
fn is_input(file: &Path, input: &Path) -> bool {
    fs::canonicalize(file).is_ok_and(|file| fs::canonicalize(input).is_ok_and(|it| it == file))
}

fn failure(path: &Path, cause: &dyn std::fmt::Display) -> Error {
    let name = match is_standard_output(path) {
        true => "to standard output".to_owned(),
        false => path.display().to_string(),
    };
    Error::new(ErrorKind::Io, format!("cannot write {name}: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rename_that_fails_undoes_those_before_it() {
        let folder = tempfile::tempdir().unwrap();
        let paths = ["old", "new", "blocked"].map(|name| folder.path().join(name));
        fs::write(&paths[0], "before").unwrap();
        let draft = |path: &PathBuf| Draft::new(path, |out| Ok(out.write_all(b"after")?)).unwrap();
        let drafts = paths.iter().map(draft).collect();
        fs::create_dir(&paths[2]).unwrap();
        assert!(publish(drafts).unwrap_err().message().contains("blocked"));
        assert_eq!(fs::read_to_string(&paths[0]).unwrap(), "before");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}
