function varargout = unsupported(varargin)
% Each function that we lack, so that none can misread an expression.
theirs = rsbf_cvx_outside('unsupported');
if ~isempty(theirs)
    [varargout{1:nargout}] = theirs(varargin{:});
    return
end
cures = struct('det', 'use log_det or det_rootn', 'inv', 'use trace_inv, matrix_frac or inv_pos', ...
    'double', 'to put expressions into an array, declare it with expression y(n), not zeros', ...
    'eig', 'use lambda_max or lambda_min', 'svd', 'use sigma_max or norm_nuc', 'sqrtm', 'use trace_sqrtm', ...
    'rank', 'relax it, or penalise norm_nuc(X) - lambda_max(X) by its tangent', 'log1p', 'write log(1 + x)');
cure = 'docs/cvx-language.md lists what it does';
if isfield(cures, 'unsupported')
    cure = cures.('unsupported');
end
rsbf_cvx_error('unsupported', ['rsbf_cvx does not support it in a block; ' cure]);
end
