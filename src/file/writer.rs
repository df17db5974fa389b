//! Writing a file from start to end, section by section.

use super::PAGE;
use super::cipher::Cipher;
use super::features::Features;
use super::footer::{Footer, SECTION_ALIGNMENT, Section};
use super::header::{HEADER_LEN, Header};
use super::name::{FileId, FileKind, FileName, FileRef};
use super::pages;
use super::raw::Appender;
use super::reader::File;
use super::storage::Storage;
use crate::codec::LeanSort;
use crate::error::{Error, Result};

/// How much is gathered for one write.
const BUFFER: usize = 16 * PAGE;

/// A file being written. If it is dropped unfinished, the file is removed.
pub(crate) struct FileWriter {
    header: Header,
    cipher: Option<Cipher>,
    footer: Footer,
    /// Bytes not yet sealed. They start at `sealed`, which is on a page boundary.
    buffer: Vec<u8>,
    sealed: u64,
    page_table: Vec<u8>,
    checksum: crc32fast::Hasher,
    sink: Sink,
}

enum Sink {
    Memory(Vec<u8>),
    /// The fields drop in order, so the file is closed before it is removed.
    Storage(Appender, Cleanup),
}

/// Removes a file when dropped, unless told to keep it.
pub(crate) struct Cleanup {
    storage: Storage,
    file: Option<(FileKind, FileId)>,
}

impl Cleanup {
    pub(super) fn new(storage: Storage, header: &Header) -> Self {
        Self { storage, file: Some((header.kind, header.id)) }
    }

    pub(super) fn keep(&mut self) {
        self.file = None;
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        if let Some((kind, id)) = self.file {
            // No manifest names it, so garbage collection takes it if this fails.
            let _ = self.storage.remove(kind, id);
        }
    }
}

impl Storage {
    /// Starts a file that is named by its new id.
    pub(crate) fn create(&self, kind: FileKind) -> Result<FileWriter> {
        let (header, cipher) = self.new_identity(kind)?;
        let appender = self.create_raw(FileName::Id(kind, header.id))?;
        Ok(FileWriter::on_storage(self.clone(), appender, header, cipher))
    }

    /// Starts a file in memory, whose [`FileWriter::into_bytes`] go to [`Self::publish`].
    pub(crate) fn draft(&self, kind: FileKind) -> Result<FileWriter> {
        let (header, cipher) = self.new_identity(kind)?;
        Ok(FileWriter::in_memory(header, cipher))
    }
}

impl FileWriter {
    pub(super) fn in_memory(header: Header, cipher: Option<Cipher>) -> Self {
        Self::new(Sink::Memory(Vec::new()), header, cipher)
    }

    pub(super) fn on_storage(
        storage: Storage,
        appender: Appender,
        header: Header,
        cipher: Option<Cipher>,
    ) -> Self {
        Self::new(Sink::Storage(appender, Cleanup::new(storage, &header)), header, cipher)
    }

    fn new(sink: Sink, header: Header, cipher: Option<Cipher>) -> Self {
        Self {
            header,
            cipher,
            footer: Footer::default(),
            buffer: header.encode().to_vec(),
            sealed: 0,
            page_table: Vec::new(),
            checksum: crc32fast::Hasher::new(),
            sink,
        }
    }

    pub(crate) fn id(&self) -> FileId {
        self.header.id
    }

    /// Names the features that a reader must know. It must come before the first section.
    pub(crate) fn require(&mut self, features: Features) -> Result<()> {
        let is_allowed = Header::known_features(self.header.kind).contains(features);
        if !is_allowed || !self.footer.sections.is_empty() {
            return Err(Error::internal("a file was given features that its header cannot take"));
        }
        self.header.features = features;
        self.buffer = self.header.encode().to_vec();
        Ok(())
    }

    /// Ends the current section and starts another. A file has each kind at most once.
    pub(crate) fn begin_section(&mut self, kind: u32) {
        self.buffer.resize(self.buffer.len().next_multiple_of(SECTION_ALIGNMENT as usize), 0);
        let offset = self.sealed + self.buffer.len() as u64;
        self.footer.sections.push((kind, Section { offset, len: 0 }));
    }

    /// The bytes in the current section so far.
    pub(crate) fn position(&self) -> u64 {
        self.footer.sections.last().map_or(0, |(_, section)| section.len)
    }

    /// The bytes in the file so far.
    pub(crate) fn offset(&self) -> u64 {
        self.sealed + self.buffer.len() as u64
    }

    pub(crate) fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        let Some((_, section)) = self.footer.sections.last_mut() else {
            return Err(Error::internal("bytes were written to a file before its first section"));
        };
        section.len += bytes.len() as u64;
        while let Some((head, rest)) = bytes.split_at_checked(BUFFER - self.buffer.len()) {
            self.buffer.extend_from_slice(head);
            let flushed = self.seal_buffer().and_then(|()| self.sink.append(&self.buffer));
            self.buffer.clear();
            flushed?;
            bytes = rest;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    /// Sets bytes that are stored in the clear. They must not derive from user data.
    pub(crate) fn set_public(&mut self, bytes: impl Into<Vec<u8>>) {
        self.footer.public = bytes.into();
    }

    /// Completes the file and, unless it is scratch, syncs it. Its name is not yet durable.
    pub(crate) fn finish(mut self) -> Result<FileRef> {
        let reference = self.complete()?;
        if let Sink::Storage(appender, cleanup) = &mut self.sink {
            if self.header.kind != FileKind::Scratch {
                appender.sync()?;
            }
            cleanup.keep();
        }
        Ok(reference)
    }

    /// Completes a file begun by [`Storage::draft`].
    pub(crate) fn into_bytes(mut self) -> Result<Vec<u8>> {
        self.complete()?;
        match self.sink {
            Sink::Memory(bytes) => Ok(bytes),
            Sink::Storage(..) => Err(Error::internal("the file was not drafted in memory")),
        }
    }

    /// Copies every section of `source`, known to this release or not, its features and its public
    /// bytes.
    pub(crate) fn copy_from(&mut self, source: &File) -> Result<()> {
        self.require(source.header()?.features)?;
        let mut sections = source.sections()?.to_vec();
        sections.lean_sort_by_key(|(_, section)| (section.offset, section.len));
        for (kind, section) in sections {
            self.begin_section(kind);
            source.streaming_cursor(section).for_each_run(0..section.len, |run| self.write(run))?;
        }
        self.set_public(source.public()?);
        Ok(())
    }

    fn complete(&mut self) -> Result<FileRef> {
        self.seal_buffer()?;
        self.checksum.update(&self.page_table);
        self.footer.body_end = self.sealed;
        self.footer.file_checksum = self.checksum.clone().finalize();
        let footer = self.footer.encode(&self.header, self.cipher.as_ref())?;
        let len = self.sealed + (self.page_table.len() + footer.len()) as u64;
        self.buffer.append(&mut self.page_table);
        self.buffer.extend_from_slice(&footer);
        self.sink.append(&self.buffer)?;
        Ok(FileRef { id: self.header.id, len })
    }

    fn seal_buffer(&mut self) -> Result<()> {
        let first = self.sealed / PAGE as u64;
        self.sealed += self.buffer.len() as u64;
        for (page, bytes) in (first..).zip(self.buffer.chunks_mut(PAGE)) {
            let header_len = if page == 0 { HEADER_LEN as usize } else { 0 };
            let Some(body @ [_, ..]) = bytes.get_mut(header_len..) else { continue };
            pages::seal(self.header.id, self.cipher.as_ref(), page, body, &mut self.page_table)?;
            self.checksum.update(body);
        }
        Ok(())
    }
}

impl Sink {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Memory(file) => file.extend_from_slice(bytes),
            Self::Storage(appender, _) => appender.append(bytes)?,
        }
        Ok(())
    }
}
