function rsbf_cvx_error(name, cause)
% Names the function and the script's line.
stack = dbstack('-completenames');
here = fileparts(mfilename('fullpath'));
stack = stack(~strncmp({stack.file}, here, numel(here)));
place = '';
if ~isempty(stack)
    place = sprintf(' in %s, line %d', stack(1).name, stack(1).line);
end
error('rsbf:input', '%s%s: %s', name, place, cause);
end
