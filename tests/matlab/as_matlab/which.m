function found = which(name, every)
% With -all, MATLAB lists each file of that name on the path. Octave lists the first.
if nargin > 1
    found = file_in_loadpath([regexprep(name, '\.m$', '') '.m'], 'all');
else
    found = feval('__which__', name).file;
end
end
