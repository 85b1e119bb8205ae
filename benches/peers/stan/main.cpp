// Stan's default sampler, set up as its `hmc_nuts_diag_e_adapt` service does, but stepped on request
// (see bench/chains.py): the service can neither stop at an ESS nor share a time limit among chains.
#include "problems.hpp"

#include <stan/callbacks/logger.hpp>
#include <stan/io/json/json_data.hpp>
#include <stan/mcmc/hmc/nuts/adapt_diag_e_nuts.hpp>
#include <stan/model/log_prob_grad.hpp>
#include <stan/services/util/create_rng.hpp>

#include <chrono>
#include <cstdio>
#include <ctime>
#include <deque>
#include <fstream>
#include <iostream>

using Model = problems_model_namespace::problems_model;
using Clock = std::chrono::steady_clock;

static stan::callbacks::logger silent;

struct Chain {
  stan::rng_t rng;
  stan::mcmc::adapt_diag_e_nuts<Model, stan::rng_t> sampler;
  stan::mcmc::sample state;

  Chain(const Model& model, const Eigen::VectorXd& start, int seed, int number, int warmup, double acceptance)
      : rng(stan::services::util::create_rng(seed, number)), sampler(model, rng), state(start, 0, 0) {
    sampler.set_nominal_stepsize(1);
    sampler.set_max_depth(10);
    auto& adaptation = sampler.get_stepsize_adaptation();
    adaptation.set_mu(std::log(10.0));
    adaptation.set_delta(acceptance);
    adaptation.set_gamma(0.05);
    adaptation.set_kappa(0.75);
    adaptation.set_t0(10);
    sampler.set_window_params(warmup, 75, 50, 25, silent);
    sampler.engage_adaptation();
    sampler.z().q = start;
    sampler.init_stepsize(silent);
  }
};

static double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

static void serve(const Model& model, const Eigen::MatrixXd& starts, int seed, int warmup, double acceptance) {
  std::deque<Chain> chains;  // Never moves a chain, whose sampler points at its generator.
  std::vector<double> draws;
  long iteration = 0, wanted;
  double limit;
  while (std::cin >> wanted >> limit) {
    const double began = cpu_seconds();
    const auto wall = Clock::now();
    // The CPU clock is a system call, so it is read only once the cheap wall clock has run out.
    const auto spent = [&] {
      return std::chrono::duration<double>(Clock::now() - wall).count() > limit
             && cpu_seconds() - began > limit;
    };
    for (int number = chains.size(); number < starts.cols(); ++number)
      chains.emplace_back(model, starts.col(number), seed, number + 1, warmup, acceptance);
    const size_t sent = draws.size();
    double done = 0, gradients = 0;
    for (; done < wanted && !spent(); ++done, ++iteration) {
      for (Chain& chain : chains) {
        if (iteration == warmup) chain.sampler.disengage_adaptation();
        chain.state = chain.sampler.transition(chain.state, silent);
        gradients += chain.sampler.n_leapfrog_ + 1;
        for (int i = 0; i < starts.rows(); ++i) draws.push_back(chain.state.cont_params(i));
      }
    }
    const double head[] = {done, cpu_seconds() - began, gradients};
    std::fwrite(head, sizeof(double), 3, stdout);
    std::fwrite(draws.data() + sent, sizeof(double), draws.size() - sent, stdout);
    std::fflush(stdout);
  }
}

// With DATA SEED WARMUP it samples; with DATA alone it prints the log density at each start.
int main(int count, char** arguments) {
  if (count != 2 && count != 4) {
    std::cerr << "usage: stan DATA [SEED WARMUP]\n";
    return 2;
  }
  std::ifstream file(arguments[1]);
  stan::json::json_data data(file);
  const Model model(data);
  const std::vector<double> flat = data.vals_r("starts");
  const long dimension = model.num_params_r();
  const Eigen::MatrixXd starts = Eigen::MatrixXd::Map(flat.data(), dimension, flat.size() / dimension);
  if (count == 4) {
    const double acceptance = data.contains_r("acceptance") ? data.vals_r("acceptance")[0] : 0.8;
    serve(model, starts, std::stoi(arguments[2]), std::stoi(arguments[3]), acceptance);
    return 0;
  }
  for (int number = 0; number < starts.cols(); ++number) {
    Eigen::VectorXd point = starts.col(number), gradient;
    std::printf("%.17g\n", stan::model::log_prob_grad<true, true>(model, point, gradient));
  }
}
