function cvx_startup()
% Stands in for an installed CVX. Like it, this takes every other home of a cvx_setup off the path, and leads it.
home = fileparts(mfilename('fullpath'));
folders = strsplit(path(), pathsep());
for other = reshape(cellstr(which('cvx_setup.m', '-all')), 1, [])
    theirs = fileparts(other{1});
    cellfun(@rmpath, folders(strncmp(folders, theirs, numel(theirs)) & ~strcmp(theirs, home)));
end
addpath(home, fullfile(home, 'commands'), fullfile(home, 'lib'));
end
