function place = rsbf_cvx_place()
% The script's line, in words.
stack = dbstack('-completenames');
here = fileparts(mfilename('fullpath'));
stack = stack(~strncmp({stack.file}, here, numel(here)));
place = '';
if ~isempty(stack)
    place = sprintf(' in %s, line %d', stack(1).name, stack(1).line);
end
end
