//! Checks on the files that a command will write, made before any long work.

use std::path::{Path, PathBuf};

use super::data::DataArgs;
use crate::error::{Error, Result};

/// The same for every way to spell a path.
pub(crate) fn place(path: &Path) -> Option<PathBuf> {
    path.canonicalize().or_else(|_| std::path::absolute(path)).ok()
}

/// Refuses an output that cannot be written, or that is also one of the data, of `inputs` or of the other outputs.
pub(crate) fn check(data: &DataArgs, inputs: &[&Path], outputs: &[Option<&PathBuf>]) -> Result<()> {
    let mut taken: Vec<_> = inputs.iter().map(|path| place(path)).collect();
    for output in outputs.iter().flatten() {
        data.check_output(output)?;
        if taken.contains(&place(output)) && (output.is_file() || !output.exists()) {
            return Err(
                Error::input("this file is named twice, and would be overwritten", "name another").in_file(output)
            );
        }
        taken.push(place(output));
    }
    Ok(())
}
