function [w, q, info] = rsbf_design(problem, varargin)
%RSBF_DESIGN Robust secure beam and IRS phases, with a guaranteed secrecy rate.
%   [W, Q, INFO] = RSBF_DESIGN(PROBLEM) returns the beam W (M-by-1) and the
%   unit-modulus phases Q (1-by-N). Bob receives Q*diag(h_RB)*H_AR*W.
%
%   PROBLEM is a struct, or the name of a file, with H_AR (N-by-M), h_RB (N),
%   Pmax and sigma2 in watts, and the Eves as one of
%     theta_min, theta_max, phi_min, phi_max, xi_min, xi_max (K-by-L), Naz, Nel
%     h_RE_samples (K-by-D-by-N)
%     h_RE (K-by-N), with eps_RE (K) if it is an estimate
%   Direct links h_AB (M) and h_AE (K-by-M) are optional. Cascades G_B
%   (N-by-M) and G_E (K-by-N-by-M) may stand in for H_AR, h_RB and h_RE. For
%   sigma2_E and the errors eps_*, var_* and outage, see docs/reference.md.
%
%   RSBF_DESIGN(PROBLEM, NAME, VALUE, ...) sets options:
%     'scheme'      'rsbf' (default), 'rsbf-literal', 'minimax', 'perfect',
%                   'average', 'mrt', 'random_phases' or 'no_irs'
%     'eves'        'colluding' (default) or 'noncolluding'
%     'solver'      'picos' (default up to N = 32) or 'native', which is far faster
%     'seed'        a whole number, 0 by default
%     'rng'         'numpy' (default), or 'matlab' for the stream of rng(seed)
%     'phase_bits'  bits of each phase shifter; continuous by default
%     'bound'       true also proves INFO.asr_upper, which no design with one
%                   beam exceeds; 'quick' is faster and a little looser
%     'rates'       true also gives INFO.rates, the guarantee after each round
%     'target_rate' use the least power that guarantees this rate
%   and samples, draws, tolerance, max_inner, max_outer, starts and jobs.
%
%   INFO has asr_worst (guaranteed) and asr_actual (on h_RE, else NaN) in
%   bit/s/Hz, status, history and settings.
%
%   Many trials in one call run on all cores: with H_AR N-by-M-by-T,
%   W is M-by-1-by-T, Q is 1-by-N-by-T and the rates are 1-by-T. A bad trial has
%   the status 'failed', NaN results, and its reason in INFO.error.
%
%   Example:
%     problem = rsbf_scenario('seed', 7);
%     [w, q, info] = rsbf_design(problem, 'eves', 'noncolluding', 'solver', 'native');
%
%   See also RSBF_EVALUATE, RSBF_UPPER_BOUND, RSBF_SCENARIO, RSBF_SWEEP, RSBF_RELAX_PHASES.
narginchk(1, Inf);
info = rsbf_call('design', rsbf_problem(problem), varargin);
w = info.w;
q = info.q;
info = rmfield(info, {'w', 'q'});
end
