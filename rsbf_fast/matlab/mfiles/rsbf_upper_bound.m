function [asr_upper, info] = rsbf_upper_bound(problem, varargin)
%RSBF_UPPER_BOUND A proven rate that no design guarantees more than.
%   ASR_UPPER = RSBF_UPPER_BOUND(PROBLEM) bounds the worst-case secrecy rate, in
%   bit/s/Hz, over every beam and all phases, against colluding Eves. PROBLEM is
%   as for RSBF_DESIGN. With T trials ASR_UPPER is 1-by-T.
%
%   RSBF_UPPER_BOUND(PROBLEM, 'eves', 'noncolluding') counts the best Eve only.
%
%   The bound is for continuous phases, so with few bits it is true but looser.
%   'bound', 'quick' is several times faster and a little looser.
%   [ASR_UPPER, INFO] = RSBF_UPPER_BOUND(...) also gives coverage and error.
%
%   See also RSBF_DESIGN, RSBF_EVALUATE.
narginchk(1, Inf);
info = rsbf_call('upper_bound', rsbf_problem(problem), varargin);
asr_upper = info.asr_upper;
end
