//! A directory whose kind is chosen at run time.

use std::io;
use std::sync::Arc;

use super::{Access, Directory, ReadHandle, Remote, WriteHandle};

macro_rules! forward {
    ($pointer:ident) => {
        impl<D: Directory + ?Sized> Directory for $pointer<D> {
            fn location(&self) -> String {
                (**self).location()
            }

            fn list(&self) -> io::Result<Vec<String>> {
                (**self).list()
            }

            fn open(&self, name: &str, access: Access) -> io::Result<Box<dyn ReadHandle>> {
                (**self).open(name, access)
            }

            fn create(&self, name: &str) -> io::Result<Box<dyn WriteHandle>> {
                (**self).create(name)
            }

            fn rename(&self, from: &str, to: &str) -> io::Result<()> {
                (**self).rename(from, to)
            }

            fn remove(&self, name: &str) -> io::Result<()> {
                (**self).remove(name)
            }

            fn sync(&self) -> io::Result<()> {
                (**self).sync()
            }

            fn try_lock(&self) -> io::Result<Option<Box<dyn Send + Sync>>> {
                (**self).try_lock()
            }

            fn publish(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
                (**self).publish(name, bytes)
            }

            fn replace(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
                (**self).replace(name, bytes)
            }

            fn create_scratch(
                &self,
                name: &str,
            ) -> io::Result<(Box<dyn WriteHandle>, Box<dyn ReadHandle>)> {
                (**self).create_scratch(name)
            }

            fn supports_log(&self) -> bool {
                (**self).supports_log()
            }

            fn remote(&self) -> Option<&dyn Remote> {
                (**self).remote()
            }
        }
    };
}

forward!(Arc);
forward!(Box);
