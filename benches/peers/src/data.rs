//! A problem's numbers, as `bench/problems.py` writes them.

#[derive(Clone, Copy)]
pub enum Model {
    Gfp,
    Cell,
    Sound,
    Filament,
    Ridge,
    LynxHare,
    Schools,
}

pub struct Data {
    pub model: Model,
    pub times: Vec<f64>,
    /// The observations, or their logarithms where the noise is log-normal.
    pub values: Vec<f64>,
    /// The noise's known scales.
    pub scales: Vec<f64>,
    pub starts: Vec<Vec<f64>>,
}

impl Data {
    /// Reads a line each for the model's name, the times, the values, the scales and every start.
    pub fn parse(text: &str) -> Option<Self> {
        let mut lines = text.lines();
        let model = match lines.next()? {
            "gfp" => Model::Gfp,
            "cell" => Model::Cell,
            "sound" => Model::Sound,
            "filament" => Model::Filament,
            "ridge" => Model::Ridge,
            "lynx_hare" => Model::LynxHare,
            "schools" => Model::Schools,
            _ => return None,
        };
        let mut rows = lines.map(|line| line.split_whitespace().map(|word| word.parse().ok()).collect());
        let (times, values, scales) = (rows.next()??, rows.next()??, rows.next()??);
        Some(Self { model, times, values, scales, starts: rows.collect::<Option<_>>()? })
    }
}
