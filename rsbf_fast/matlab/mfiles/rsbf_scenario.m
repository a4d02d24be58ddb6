function problem = rsbf_scenario(varargin)
%RSBF_SCENARIO A random problem from the paper's simulation set-up.
%   PROBLEM = RSBF_SCENARIO(NAME, VALUE, ...) returns a struct for RSBF_DESIGN,
%   with the channels, the Eves' boxes and their true channels h_RE.
%     'seed'    a whole number, 0 by default
%     'rng'     'numpy' (default), or 'matlab' for the stream of rng(seed)
%     'trials'  draw this many problems, along a trailing axis. With 'matlab',
%             trial t (from 0) uses rng(seed + t), so seeds 1 and 2 share all
%             trials but one.
%   Any scenario parameter is accepted too: M, Naz, Nel, L, K, Pmax_dBm,
%   sigma2_dBm, aoa_error_deg, link_gain_db, eve_centres (K-by-3), ...
%
%   Example:
%     problem = rsbf_scenario('seed', 7, 'aoa_error_deg', 2, 'trials', 100);
%
%   See also RSBF_DESIGN, RSBF_SWEEP.
problem = rsbf_call('scenario', struct(), varargin);
end
