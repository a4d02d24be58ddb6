function subject(varargin)
% SUBJECT TO only helps the reader. Anything after it on its line would be lost.
if ~any(strcmpi([varargin{:}], {'to', 'to:'}))
    rsbf_cvx_error('subject to', 'it must stand alone; put the constraint on the next line');
end
end
