// Every problem in one program, since a compilation takes minutes and a branch on data costs nothing.
// The parameters are unconstrained exactly as in src/, so that all peers see one density.
functions {
  vector expression(real beta, real delta, vector since) {
    // The difference cancels when the rates are nearly equal.
    if (abs(beta - delta) < 1e-7) {
      return since .* exp(-0.5 * (beta + delta) * since);
    }
    return (exp(-delta * since) - exp(-beta * since)) / (beta - delta);
  }
  real delay(real along, real across) {
    return abs(hypot(along - 0.22, across) - hypot(along + 0.22, across));
  }
  vector predation(real t, vector z, vector theta) {
    return [(theta[1] - theta[2] * z[2]) * z[1], (theta[4] * z[1] - theta[3]) * z[2]]';
  }
  #include populations.stan
}
data {
  // gfp, cell, sound, filament, ridge, lynx_hare, schools, theoph, phenobarb, population
  int<lower=1, upper=10> model_number;
  int D;
  int T;
  int N;
  int S;
  vector[T] times;
  vector[N] values;
  vector[S] scales;
  // The rest is empty but for a population, which has G groups with K effects each.
  int G;
  int K;
  vector[K] mu_mean;
  vector[K] mu_sd;
  array[K] int centred;
  // The scales of the half-normal priors of omega and, if the groups share one, of sigma.
  vector[G > 0 ? D - K - G * K : 0] spreads;
  array[G > 0 ? N : 0] int group;
  int P;
  vector[P] doses;
  vector[P] minus_hours;
  array[model_number == 9 ? N + 1 : 0] int first;
}
transformed data {
  array[T] real ts = to_array_1d(times);
  vector[6] cell_mean = [0, 6, -2, -2, 2, -2]';
  vector[6] cell_sd = [1, 2, 2, 2, 1, 1]';
  vector[4] theta_mean = [1, 0.05, 1, 0.05]';
  vector[4] theta_sd = [0.5, 0.05, 0.5, 0.05]';
  array[D] vector[D] centres = rep_array(rep_vector(0, D), D);
  array[D] vector[D] widths = rep_array(rep_vector(1, D), D);
  int shared = K + rows(spreads);
  if (model_number == 4) {
    for (link in 1:D) {
      widths[link, link] = 1 / scales[1];
      for (axis in 1:D) {
        centres[link, axis] = inv_Phi(0.9) / scales[1] * ((1 < axis && axis <= link) + (axis < link));
      }
    }
  }
}
parameters {
  vector[D] q;
}
model {
  if (model_number == 1) {
    vector[3] log_rate = -exp(q);
    vector[3] rate = exp(log_rate);
    target += sum(q);
    log_rate ~ normal(2, sqrt(10));
    values ~ normal(rate[3] * expression(rate[1], rate[2], times), scales);
  } else if (model_number == 2) {
    q ~ normal(cell_mean, cell_sd);
    values ~ cell(exp(q), times);
  } else if (model_number == 3) {
    real x = 2 * inv_logit(q[1]) - 1;
    real y = 2 * inv_logit(q[2]) - 1;
    q ~ logistic(0, 1);
    target += log_sum_exp(student_t_lupdf(values[1] | 3, delay(x, y), scales[1]),
                          student_t_lupdf(values[1] | 3, delay(y, x), scales[1]));
  } else if (model_number == 4) {
    vector[D] links;
    for (link in 1:D) {
      links[link] = normal_lupdf(q | centres[link], widths[link]);
    }
    target += log_sum_exp(links);
  } else if (model_number == 5) {
    q ~ std_normal();
    values[1] ~ normal(sum(exp(q)), scales[1]);
  } else if (model_number == 6) {
    vector[8] p = exp(q);
    array[T] vector[2] z = ode_rk45_tol(predation, p[5:6], 0, ts, 1e-6, 1e-10, 10000, p[1:4]);
    target += sum(q[1:4]);
    p[1:4] ~ normal(theta_mean, theta_sd);
    q[5:6] ~ normal(log(10), 1);
    q[7:8] ~ normal(-1, 1);
    for (k in 1:2) {
      segment(values, (k - 1) * (T + 1) + 1, T + 1)
        ~ normal(append_row(q[4 + k], log(to_vector(z[:, k]))), p[6 + k]);
    }
  } else if (model_number == 7) {
    real tau = exp(q[2]);
    vector[N] z = tail(q, N);
    target += q[2];
    q[1] ~ normal(0, 5);
    tau ~ cauchy(0, 5);
    z ~ std_normal();
    values ~ normal(q[1] + tau * z, scales);
  } else {
    // q holds mu, the logarithms of omega and sigma, and then each effect's values.
    vector[shared - K] spread = exp(q[K + 1:shared]);
    matrix[G, K] effects;
    target += sum(q[K + 1:shared]);
    head(q, K) ~ normal(mu_mean, mu_sd);
    spread ~ normal(0, spreads);
    for (k in 1:K) {
      vector[G] raw = segment(q, shared + (k - 1) * G + 1, G);
      if (centred[k]) {
        raw ~ normal(q[k], spread[k]);
        effects[:, k] = exp(raw);
      } else {
        raw ~ std_normal();
        effects[:, k] = exp(q[k] + spread[k] * raw);
      }
    }
    if (model_number == 8) {
      values ~ normal(theoph(effects, group, times, doses), spread[K + 1]);
    } else if (model_number == 9) {
      values ~ normal(phenobarb(effects, group, first, doses, minus_hours), spread[K + 1]);
    } else {
      for (g in 1:G) {
        segment(values, (g - 1) * T + 1, T) ~ cell(effects[g]', times);
      }
    }
  }
}
