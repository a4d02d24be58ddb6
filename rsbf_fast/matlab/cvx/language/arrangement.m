function y = arrangement(varargin)
% Each function that only moves entries. It runs on their numbers.
switch 'arrangement'
    case {'horzcat', 'vertcat', 'blkdiag', 'hankel'}
        arrays = 1:nargin;
    case 'cat'
        arrays = 2:nargin;
    otherwise
        arrays = 1;
end
if nargin > 1 && any(cellfun('isclass', varargin(arrays), 'cell')) % as in [list, x]: x joins the cell array
    for i = arrays(~cellfun('isclass', varargin(arrays), 'cell'))
        varargin{i} = varargin(i);
    end
    y = arrangement(varargin{:});
    return
end
for i = arrays
    y = as_expression(varargin{i}, 'arrangement');
    varargin{i} = y.entries;
end
try
    y.entries = arrangement(varargin{:});
catch problem
    rsbf_cvx_error('arrangement', problem.message);
end
y.record = 0;
end
