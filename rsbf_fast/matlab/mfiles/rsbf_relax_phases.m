function [q, info] = rsbf_relax_phases(A, F, sigma2, varargin)
%RSBF_RELAX_PHASES The SDP for the IRS's phases, and its Gaussian randomization.
%   [Q, INFO] = RSBF_RELAX_PHASES(A, F, SIGMA2) replaces one CVX block. It solves
%
%     maximise (trace(A*X) + SIGMA2) / max_k (trace(F_k*X) + SIGMA2)
%     over Hermitian X >= 0 with a unit diagonal,
%
%   where X stands for Q'*Q, and returns unit-modulus phases Q (1-by-N).
%   A is N-by-N. F is N-by-N (the paper's P1.7), or for P2.6 N-by-N-by-K,
%   K-by-N-by-N or a cell array. They are in watts, like SIGMA2.
%
%   RSBF_RELAX_PHASES(A, F, SIGMA2, NAME, VALUE, ...) sets options:
%     'solver'       'picos' (default up to N = 32) or 'native', which is far faster
%     'draws'        Gaussian candidates, 1000 by default
%     'incumbent'    phases that the result must be at least as good as
%     'seed', 'rng'  as for RSBF_DESIGN
%
%   INFO has Q (the matrix X), ratio and bound (the SDP's optimum lies between
%   them), gap (in bits) and status ('optimal' or 'inaccurate').
%
%   A and F must be positive semidefinite; RSBF_SDR takes any Hermitian ones.
%
%   See also RSBF_SDR, RSBF_DESIGN.
narginchk(3, Inf);
request.A = A;
request.F = F;
request.sigma2 = sigma2;
info = rsbf_call('relax_phases', request, varargin);
q = info.q;
info = rmfield(info, 'q');
end
