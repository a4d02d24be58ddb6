function varargout = subject(varargin)
% SUBJECT TO only helps the reader. Anything after it on its line would be lost.
theirs = rsbf_cvx_outside('subject');
if ~isempty(theirs)
    [varargout{1:nargout}] = theirs(varargin{:});
    return
end
if ~any(strcmpi([varargin{:}], {'to', 'to:'}))
    rsbf_cvx_error('subject to', 'it must stand alone; put the constraint on the next line');
end
end
