//! Finds the scripts and reads them all, before any is played.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::{parse::parse, script::Script};

const SUFFIX: &str = ".convo.txt";

/// The error lists every file that is wrong.
pub fn load(arguments: &[PathBuf]) -> Result<Vec<(PathBuf, Script)>, String> {
    let (mut scripts, mut errors) = (Vec::new(), Vec::new());
    for argument in arguments {
        let paths = expand(argument).unwrap_or_else(|error| {
            errors.push(error);
            Vec::new()
        });
        for path in paths {
            match read(&path) {
                Ok(script) => scripts.push((path, script)),
                Err(error) => errors.push(error),
            }
        }
    }
    match errors.is_empty() {
        true => Ok(scripts),
        false => Err(errors.join("\n")),
    }
}

fn read(path: &Path) -> Result<Script, String> {
    let text = botgate_config::read_text(path).map_err(|error| error.to_string())?;
    parse(&text).map_err(|error| format!("{}:{}: {}", path.display(), error.line, error.message))
}

fn expand(argument: &Path) -> Result<Vec<PathBuf>, String> {
    if !argument.is_dir() {
        return Ok(vec![argument.to_owned()]);
    }
    let (mut found, folder) = (Vec::new(), argument.display());
    search(argument, &mut found).map_err(|error| format!("cannot search {folder}: {error}"))?;
    if found.is_empty() {
        return Err(format!("{folder} holds no *{SUFFIX} file"));
    }
    found.sort();
    Ok(found)
}

/// Hidden entries, such as the `._` files of macOS, are left out, and so are links to folders.
fn search(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        if name.starts_with('.') {
            continue;
        }
        if entry.file_type()?.is_dir() {
            search(&entry.path(), found)?;
        } else if name.ends_with(SUFFIX) {
            found.push(entry.path());
        }
    }
    Ok(())
}
