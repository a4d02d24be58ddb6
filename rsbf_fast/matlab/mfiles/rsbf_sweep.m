function results = rsbf_sweep(study, varargin)
%RSBF_SWEEP Monte Carlo sweep over scenario parameters and design options.
%   RESULTS = RSBF_SWEEP(STUDY) runs a study on all cores. STUDY is the name of
%   a TOML file or a struct with the same fields: seed, trials, schemes, eves,
%   bound, convergence, the structs scenario, design and vary, and problems,
%   which names a file of your own trials. To label the schemes, give a struct,
%   such as struct('Baseline', 'mrt').
%
%   RSBF_SWEEP(STUDY, NAME, VALUE, ...) sets options:
%     'out'        a folder that keeps the results, tables and plots. The same
%                  call then resumes. Without it, nothing is left on disk.
%     'jobs'       the number of processes
%     'scheduler'  the address of a Dask scheduler
%
%   RESULTS.asr_worst and RESULTS.asr_actual have one axis for each name in
%   RESULTS.dims: the varied names, then scheme, eves and trial. The values along
%   them are in RESULTS.coords. A failed trial is NaN, and a warning says how many
%   there are and why. With the field rng = 'matlab', trial t (from 0) uses
%   rng(seed + t), so seeds 1 and 2 share all trials but one.
%
%   Example:
%     study = struct('trials', 50, 'schemes', {{'rsbf', 'mrt'}});
%     study.vary.aoa_error_deg = [1 5 10];
%     results = rsbf_sweep(study);
%     mean(results.asr_worst, 4)
%
%   See also RSBF_DESIGN, RSBF_SCENARIO.
narginchk(1, Inf);
request.study = study;
results = rsbf_call('sweep', request, varargin);
end
