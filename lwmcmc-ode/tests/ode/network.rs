//! Random networks of mass-action reactions, with rates that span decades.

use lwmcmc_base::random::Random;
use lwmcmc_ode::Sparsity;

struct Reaction {
    rate: f64,
    reactants: Vec<usize>,
    /// The states that it changes, and by how much.
    changes: Vec<(usize, f64)>,
}

/// Every reaction keeps the number of molecules, and about one state in five starts above zero.
pub struct Network {
    reactions: Vec<Reaction>,
    pub y0: Vec<f64>,
}

impl Network {
    /// The rates lie between 0.01 and `10^decades` times that.
    pub fn random(random: &mut Random, states: usize, decades: f64) -> Self {
        let mut reactions = Vec::new();
        for index in 0..3 * states {
            let from = index % states;
            // Most partners are neighbours, as in a pathway, and a few are shared by all.
            let mut partner = || {
                let (base, choices) =
                    if random.uniform() < 0.1 { (0, 3.0) } else { (from + states - 3, 8.0) };
                (base + (choices * random.uniform()) as usize) % states
            };
            let (reactants, products) = match index / states {
                0 => (vec![from], vec![(from + 1) % states]),
                1 => (vec![from], vec![partner()]),
                _ => (vec![from, partner()], vec![partner(), partner()]),
            };
            let (used, made) = (reactants.iter().map(|&i| (i, -1.0)), products.iter().map(|&i| (i, 1.0)));
            let changes = used.chain(made).collect();
            reactions.push(Reaction {
                rate: 0.01 * 10_f64.powf(decades * random.uniform()),
                reactants,
                changes,
            });
        }
        let mut amount =
            |state| if state == 0 || random.uniform() < 0.2 { 0.5 + random.uniform() } else { 0.0 };
        Self { reactions, y0: (0..states).map(&mut amount).collect() }
    }

    pub fn rhs(&self) -> impl Fn(f64, &[f64], &mut [f64]) + Copy {
        |_t, y, dy| {
            for Reaction { rate, reactants, changes } in &self.reactions {
                let flux = reactants.iter().fold(*rate, |flux, &i| flux * y[i]);
                changes.iter().for_each(|&(i, change)| dy[i] += change * flux);
            }
        }
    }

    pub fn sparsity(&self) -> Sparsity {
        let mut entries = Vec::new();
        for Reaction { reactants, changes, .. } in &self.reactions {
            for &column in reactants {
                entries.extend(changes.iter().map(|&(row, _)| (row, column)));
            }
        }
        Sparsity::new(self.y0.len(), entries).unwrap()
    }

    pub fn jacobian(&self) -> impl Fn(f64, &[f64], &mut [f64]) + Copy {
        |_t, y, values| {
            let mut values = values.iter_mut();
            for Reaction { rate, reactants, changes } in &self.reactions {
                for place in 0..reactants.len() {
                    let slope = rate * reactants.get(1 - place).map_or(1.0, |&other| y[other]);
                    changes.iter().zip(&mut values).for_each(|(&(_, change), value)| *value = change * slope);
                }
            }
        }
    }
}
