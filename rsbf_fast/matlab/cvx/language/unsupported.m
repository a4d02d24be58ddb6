function varargout = unsupported(varargin) %#ok<STOUT>
% Each function that we lack, so that none can misread an expression.
rsbf_cvx_error('unsupported', 'rsbf_cvx does not support it in a block; docs/cvx.md lists what it does');
end
