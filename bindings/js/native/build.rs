//! Gives the linker the flags that a Node-API addon needs.

fn main() {
    // With MinGW, `setup` wants a libnode.dll to link against. The addon needs none, because it looks
    // Node-API up in whichever program loads it, and that may be Node or Electron.
    if std::env::var_os("CARGO_CFG_WINDOWS").is_none() {
        napi_build::setup();
    }
}
