// Warfarin, warfarin with its effect, and quinidine. As in problems.stan, a branch on data chooses among them.
functions {
  // One compartment, `since` after an oral dose of 1. The volume is left out.
  vector oral(real ka, real ke, vector since) {
    return ka / (ka - ke) * (exp(-ke * since) - exp(-ka * since));
  }
  vector response(real t, vector y, real height, real ka, real ke, real c50, real kout) {
    real conc = height * (exp(-ke * t) - exp(-ka * t));
    return kout * (c50 / (c50 + conc) - y);
  }
  // What the activity has gained at `end` from what was made at the times `s`.
  real made(vector s, vector weights, real end, real height, real ka, real ke, real c50, real kout) {
    return kout * c50 * dot_product(weights, exp(kout * (s - end)) ./ (c50 + height * (exp(-ke * s) - exp(-ka * s))));
  }
  vector by_quadrature(vector since, matrix early, matrix late, real height, real ka, real ke, real c50, real kout) {
    vector[rows(since)] y;
    // The inhibition sets in within minutes, so the first nodes crowd at the start.
    y[1] = exp(-kout * since[1]) + since[1] * made(
      since[1] * early[:, 1] .^ 4, 4 * early[:, 1] .^ 3 .* early[:, 2], since[1], height, ka, ke, c50, kout);
    for (j in 2:rows(since)) {
      real gap = since[j] - since[j - 1];
      y[j] = y[j - 1] * exp(-kout * gap)
             + gap * made(since[j - 1] + gap * late[:, 1], late[:, 2], since[j], height, ka, ke, c50, kout);
    }
    return y;
  }
}
data {
  // warfarin, warfarin_pkpd, quinidine
  int<lower=1, upper=3> model_number;
  int G;
  // The effects, how many of the first are correlated, and the means, which may be more.
  int K;
  int C;
  int M;
  vector[M] mu_mean;
  real omega_scale;
  real eta;
  // 1 where a group's effect is sampled as its logarithm, and 0 where it is as a standard normal.
  matrix[G, K] centred;
  int B;
  vector[B] b_mean;
  int S;
  vector[S] noise_scale;
  vector[G] body_size;
  vector[G] amount;
  // The rows of group g are first[g] to first[g + 1] - 1. For warfarin they are the concentrations alone.
  int R;
  array[G + 1] int first;
  vector[R] time;
  vector[R] dose;
  vector[R] interval;
  matrix[R, 2] covariates;
  array[R] int is_seen;
  int N;
  vector[N] conc;
  int P;
  array[G + 1] int first_pca;
  array[P] real pca_time;
  vector[P] pca;
  // Of the ODE solver. At 0 the response is found by quadrature, with these nodes and weights on (0, 1).
  real tolerance;
  matrix[16, 2] early;
  matrix[4, 2] late;
}
parameters {
  vector[M] mu;
  vector<lower=0>[K] omega;
  cholesky_factor_corr[C] factor;
  vector[B] b;
  vector<lower=0>[S] noise;
  matrix[G, K] raw;
}
model {
  mu ~ normal(mu_mean, 1);
  omega ~ normal(0, omega_scale);
  factor ~ lkj_corr_cholesky(eta);
  b ~ normal(b_mean, 1);
  noise ~ normal(0, noise_scale);
  matrix[G, K] z;
  matrix[G, K] effect;
  for (k in 1:K) {
    vector[G] centre = rep_vector(mu[k], G);
    real sd_left = omega[k];
    if (k <= 2 && model_number < 3) {
      centre += (model_number == 1 ? b[k] : (k == 1 ? 0.75 : 1.0)) * body_size;
    }
    if (k > 1 && k <= C) {
      centre += z[:, 1:(k - 1)] * (omega[k] * factor[k, 1:(k - 1)]');
      sd_left *= factor[k, k];
    }
    vector[G] is_logarithm = centred[:, k];
    z[:, k] = (raw[:, k] - is_logarithm .* centre) ./ (1 + is_logarithm * (sd_left - 1));
    effect[:, k] = exp(centre + sd_left * z[:, k]);
    target += -sum(is_logarithm) * log(sd_left);
  }
  target += std_normal_lupdf(to_vector(z));

  vector[N] mean_conc = rep_vector(0, N);
  vector[P] mean_pca;
  int seen = 0;
  for (g in 1:G) {
    int last = first[g + 1] - 1;
    real ke = effect[g, 1] / effect[g, 2];
    if (model_number < 3) {
      real ka = effect[g, 3];
      real lag = effect[g, 4];
      int from = first[g];
      while (from <= last && time[from] <= lag) {
        from += 1;
      }
      if (from <= last) {
        mean_conc[from:last] = amount[g] / effect[g, 2] * oral(ka, ke, time[from:last] - lag);
      }
      if (model_number == 2) {
        int at = first_pca[g];
        int end = first_pca[g + 1] - 1;
        while (at <= end && pca_time[at] <= lag) {
          mean_pca[at] = effect[g, 5];
          at += 1;
        }
        if (at <= end) {
          real height = amount[g] / effect[g, 2] * ka / (ka - ke);
          vector[end - at + 1] since = to_vector(pca_time[at:end]) - lag;
          if (tolerance > 0) {
            array[end - at + 1] vector[1] path = ode_rk45_tol(
              response, [1]', 0, to_array_1d(since), tolerance, tolerance, 100000,
              height, ka, ke, effect[g, 6], effect[g, 7]);
            mean_pca[at:end] = effect[g, 5] * to_vector(path[:, 1]);
          } else {
            mean_pca[at:end] = effect[g, 5] * by_quadrature(since, early, late, height, ka, ke, effect[g, 6], effect[g, 7]);
          }
        }
      }
    } else {
      real ka = exp(mu[3]);
      real gut = 0;
      real blood = 0;
      real rate;
      real ratio;
      for (r in first[g]:last) {
        if (r == first[g] || covariates[r, 1] != covariates[r - 1, 1] || covariates[r, 2] != covariates[r - 1, 2]) {
          rate = ke * exp(covariates[r] * b);
          ratio = ka / (ka - rate);
        }
        if (interval[r] > 0) {
          gut = -dose[r] / expm1(-ka * interval[r]);
          blood = ratio * (-dose[r] / expm1(-rate * interval[r]) - gut);
        } else {
          if (r > first[g]) {
            real in_gut = exp(ka * (time[r - 1] - time[r]));
            real in_blood = exp(rate * (time[r - 1] - time[r]));
            blood = blood * in_blood + gut * ratio * (in_blood - in_gut);
            gut *= in_gut;
          }
          if (dose[r] > 0) {
            gut += dose[r];
          } else if (is_seen[r]) {
            seen += 1;
            mean_conc[seen] = blood / effect[g, 2];
          }
        }
      }
    }
  }
  conc ~ normal(mean_conc, sqrt(square(noise[1]) + square(noise[2] * mean_conc)));
  if (model_number == 2) {
    pca ~ normal(mean_pca, noise[3]);
  }
}
