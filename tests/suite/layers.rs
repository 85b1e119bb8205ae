//! The runtime's modules import only from the rows below them in `docs/architecture.md`.

use std::fs;
use std::path::Path;

fn source_of(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source_of(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap(),
    }
}

#[test]
fn imports_go_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let rows: Vec<&str> = page
        .lines()
        .skip_while(|line| !line.starts_with("| Modules"))
        .take_while(|line| line.starts_with('|'))
        .collect();
    let row_of = |module: &str| {
        rows.iter().position(|row| row.split('|').nth(1).unwrap().contains(&format!("`{module}`")))
    };
    let Ok(modules) = fs::read_dir(root.join("lwmcmc-runtime/src")) else {
        return crate::support::skipped("the layers need the whole workspace");
    };
    for path in modules.map(|entry| entry.unwrap().path()).filter(|path| !path.ends_with("lib.rs")) {
        let module = path.file_stem().unwrap().to_str().unwrap();
        let own = row_of(module).unwrap_or_else(|| panic!("`{module}` has no row"));
        for line in source_of(&path).lines().filter(|line| !line.trim_start().starts_with("//")) {
            for rest in line.split("crate::").skip(1) {
                let used = rest.split(|letter: char| !letter.is_alphanumeric()).next().unwrap();
                assert!(used == module || row_of(used) > Some(own), "`{module}` uses `{used}`: {line}");
            }
        }
    }
}
