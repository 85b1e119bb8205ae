// The populations' likelihoods. `effects` has a row for each group, and `group` names each observation's.

// One oral dose, with first-order absorption and clearance.
vector theoph(matrix effects, array[] int group, vector hours, vector dose) {
  vector[rows(effects)] ka = effects[:, 1];
  vector[rows(effects)] ke = effects[:, 2] ./ effects[:, 3];
  vector[rows(effects)] height = ka ./ (effects[:, 3] .* (ke - ka));
  return dose .* height[group] .* (exp(-hours .* ka[group]) - exp(-hours .* ke[group]));
}

// Observation n follows the doses first[n] to first[n + 1] - 1, which are for each kg.
vector phenobarb(matrix effects, array[] int group, array[] int first, vector doses, vector minus_hours) {
  vector[rows(effects)] rate = effects[:, 1] ./ effects[:, 2];
  vector[size(group)] amount;
  for (n in 1:size(group)) {
    int last = first[n + 1] - 1;
    amount[n] = dot_product(doses[first[n]:last], exp(rate[group[n]] * minus_hours[first[n]:last]));
  }
  return amount ./ effects[group, 2];
}

real cell_lpdf(vector log_signal, vector p, vector hours) {
  int T = rows(hours);
  int before = 0;
  while (before < T && hours[before + 1] <= p[1]) {
    before += 1;
  }
  vector[T - before] signal = p[5] + p[2] * expression(p[3], p[4], tail(hours, T - before) - p[1]);
  return normal_lupdf(head(log_signal, before) | log(p[5]), p[6])
         + normal_lupdf(tail(log_signal, T - before) | log(signal), p[6]);
}
